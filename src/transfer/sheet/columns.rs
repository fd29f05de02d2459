//! Which column holds what.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::shops::{self, Shop};
use super::{ImportOptions, hazards};
use crate::platform::db::json_column;
use crate::platform::error::{Error, Result};
use crate::platform::input::{clip, text_enum};

/// In place of a column, a field or a product: leave it out.
pub const NONE: &str = "none";

text_enum! {
    #[schema(as = ImportField)]
    pub enum Field {
        Key = "key",
        Email = "email",
        Name = "name",
        Product = "product",
        Tier = "tier",
        Status = "status",
        IssuedAt = "issued_at",
        ExpiresAt = "expires_at",
        Seats = "seats",
        Note = "note",
        PaidValue = "paid_value",
        ProductId = "product_id",
        TierId = "tier_id",
        ValidDays = "valid_days",
        ValidSeconds = "valid_seconds",
        Recurrence = "recurrence",
        Enabled = "enabled",
        Suspended = "suspended",
        Revoked = "revoked",
        Refunded = "refunded",
        Disputed = "disputed",
        DisputeWon = "dispute_won",
    }
}

impl Field {
    /// The likeliest first. A yes or a no is never taken by its name alone.
    fn usual_names(self) -> &'static str {
        match self {
            Self::Key => {
                "licensekey licencekey key productkey activationkey activationcode licensecode \
                 licencecode serialkey serialnumber serial license licence"
            }
            Self::Email => {
                "email emailaddress buyeremail customeremail useremail purchaseemail \
                 purchaseremail billingemail mail"
            }
            Self::Name => "customername buyername fullname username name customer buyer",
            Self::Product => {
                "productslug product productname producttitle itemname item app appname \
                 application software download downloadname"
            }
            Self::Tier => {
                "policyslug policy tier plan variant variantname edition tiername planname"
            }
            Self::Status => "licensestatus licencestatus status state",
            Self::IssuedAt => {
                "issuedat issued issuedate issuedon createdat created createdon createddate \
                 datecreated purchasedat purchasedate purchased orderdate date"
            }
            Self::ExpiresAt => {
                "expiresat expires expireson expiry expirydate expiration expirationdate \
                 expiredate validuntil validto enddate"
            }
            Self::Seats => {
                "maxmachines seats activationlimit maxactivations activationslimit machines \
                 devices maxdevices"
            }
            Self::Note => "note notes comment comments",
            // Other shops' prices are in currencies and units of their own.
            Self::PaidValue => "paidvalue",
            Self::ProductId => "productid productcode downloadid itemid appid sku",
            Self::TierId => "priceid variantid policyid planid tierid",
            _ => "",
        }
    }

    pub fn is_flag(self) -> bool {
        self >= Self::Enabled
    }

    /// What a column of it is taken for.
    pub fn label(self) -> &'static str {
        match self {
            Self::Key => "The key",
            Self::Email => "The buyer’s address",
            Self::Name => "The buyer’s name",
            Self::Product => "The product’s name",
            Self::Tier => "The tier’s name",
            Self::Status => "The status, as a word",
            Self::IssuedAt => "The date of the sale",
            Self::ExpiresAt => "The end",
            Self::Seats => "The seats",
            Self::Note => "A note",
            Self::PaidValue => "What was paid, in the smallest unit",
            Self::ProductId => "The product’s id",
            Self::TierId => "The tier’s id",
            Self::ValidDays => "Days from the sale to the end",
            Self::ValidSeconds => "Seconds from the sale to the end",
            Self::Recurrence => "How often it is charged",
            Self::Enabled => "Yes if it works",
            Self::Suspended => "Yes if it is suspended",
            Self::Revoked => "Yes if it is revoked",
            Self::Refunded => "Yes if it was refunded in full",
            Self::Disputed => "Yes if its payment is disputed",
            Self::DisputeWon => "Yes if you won the dispute",
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Fields(pub Vec<Field>);

json_column!(Fields);

pub type Mapping = BTreeMap<Field, String>;

/// Letters and digits alone, without a remark such as "(UTC)" or JSON:API's wrapping.
pub fn plain(name: &str) -> String {
    let name = name.split_once(" (").map_or(name, |(name, _)| name);
    let name = name.trim_start_matches("data.").trim_start_matches("attributes.");
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// How much like a header a line is. 0 without a column for the key.
pub fn likeness(cells: &[String], options: &ImportOptions) -> usize {
    let cells: Vec<_> = cells.iter().map(|cell| plain(cell)).collect();
    let has = |field: &&Field| match &options.chosen_for(**field)[..] {
        [] => field.usual_names().split_whitespace().any(|name| cells.iter().any(|it| it == name)),
        chosen => chosen.iter().any(|name| cells.contains(&plain(name))),
    };
    if has(&&Field::Key) { Field::ALL.iter().filter(has).count() } else { 0 }
}

pub struct Layout {
    pub shop: Option<&'static Shop>,
    pub header: Vec<String>,
    pub columns: BTreeMap<Field, Vec<usize>>,
    /// Those that are not used, and that the seller must map or set aside.
    pub undecided: Vec<usize>,
    /// The others that are neither used nor set aside.
    pub unused: Vec<usize>,
}

fn refused(problem: String) -> Error {
    Error::invalid("columns", problem)
}

struct Header<'a> {
    names: &'a [String],
    plain: Vec<String>,
}

impl Header<'_> {
    fn places(&self, name: &str) -> Vec<usize> {
        let (all, wanted) = (0..self.names.len(), plain(name));
        let exact: Vec<_> = all.clone().filter(|&at| self.names[at] == name).collect();
        if exact.is_empty() { all.filter(|&at| self.plain[at] == wanted).collect() } else { exact }
    }

    fn named(&self, name: &str) -> Result<Vec<usize>> {
        Some(self.places(name))
            .filter(|places| !places.is_empty())
            .ok_or_else(|| refused(format!("there is no column '{}'", clip(name, 100))))
    }

    /// The shop's own, or else the likeliest usual one. Each name comes with all its places.
    fn found(&self, field: Field, shop: Option<&Shop>, taken: &[usize]) -> Vec<Vec<usize>> {
        let free = |name: &str| {
            let places = self.places(name).into_iter().filter(|at| !taken.contains(at));
            Some(places.collect::<Vec<_>>()).filter(|places| !places.is_empty())
        };
        match shop.and_then(|shop| shop.columns.iter().find(|(own, _)| *own == field)) {
            Some((_, names)) if names.iter().any(|name| free(name).is_some()) => {
                names.iter().filter_map(|name| free(name)).collect()
            }
            _ => Vec::from_iter(field.usual_names().split_whitespace().find_map(free)),
        }
    }
}

impl Layout {
    pub fn of(names: Vec<String>, options: &ImportOptions) -> Result<Self> {
        let header = Header { names: &names, plain: names.iter().map(|it| plain(it)).collect() };
        let shop = shops::recognise(&header.plain);
        let harmless = shop.into_iter().flat_map(|shop| shop.harmless);
        let mut decided: Vec<_> = harmless.flat_map(|name| header.places(name)).collect();
        for (column, meaning) in options.meanings.iter().flatten() {
            if meaning != NONE && Field::named(meaning).is_none() {
                return Err(refused(format!("'{}' is not a field", clip(meaning, 100))));
            }
            decided.extend(header.named(column)?);
        }
        let (mut columns, mut aside) = (BTreeMap::new(), decided.clone());
        for &field in Field::ALL {
            let (mut groups, chosen) =
                (header.found(field, shop, &decided), options.chosen_for(field));
            if chosen.contains(&NONE) {
                aside.extend(groups.concat());
                continue;
            }
            if !chosen.is_empty() && !field.is_flag() {
                groups.clear();
            }
            groups
                .extend(chosen.iter().map(|name| header.named(name)).collect::<Result<Vec<_>>>()?);
            if groups.iter().any(|places| places.len() > 1) {
                return Err(refused(format!("two columns could be the {field}; rename one")));
            }
            columns.extend((!groups.is_empty()).then(|| (field, groups.concat())));
        }
        if !columns.contains_key(&Field::Key) {
            let problem = "no column has a usual name for the license key; say which it is";
            return Err(refused(problem.into()));
        }
        aside.extend(columns.values().flatten());
        let has_product =
            [Field::Product, Field::ProductId].iter().any(|it| columns.contains_key(it));
        let knows_ends = shop.is_some() || columns.contains_key(&Field::ExpiresAt);
        let is_hazard = |name: &str| {
            hazards::could_end_a_license(name)
                || (!knows_ends && hazards::could_imply_an_end(name))
                || (!has_product && hazards::could_name_a_product(name))
        };
        let (undecided, unused) = (0..names.len())
            .filter(|at| !aside.contains(at))
            .partition(|at| is_hazard(&names[*at]));
        Ok(Self { shop, columns, undecided, unused, header: names })
    }

    pub fn has(&self, field: Field) -> bool {
        self.columns.contains_key(&field)
    }

    /// Those of its fields that can stop a license.
    pub fn stopping(&self) -> Fields {
        let stops = |it: &Field| *it == Field::Status || (it.is_flag() && *it != Field::DisputeWon);
        Fields(self.columns.keys().copied().filter(stops).collect())
    }

    pub fn field_at(&self, place: usize) -> Option<Field> {
        self.columns.iter().find(|(_, places)| places.contains(&place)).map(|(field, _)| *field)
    }
}
