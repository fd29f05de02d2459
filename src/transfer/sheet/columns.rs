//! Which column holds what.

use std::collections::BTreeMap;

use crate::platform::error::{Error, Result};
use crate::platform::input::text_enum;

/// As a mapping's column: leave this field out.
pub const NO_COLUMN: &str = "none";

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
    }
}

impl Field {
    /// The likeliest first.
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
            Self::Product => "productslug product productname itemname item",
            Self::Tier => "policyslug policy tier plan variant variantname edition",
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
        }
    }
}

pub type Mapping = BTreeMap<Field, String>;

/// Letters and digits alone, without a remark such as "(UTC)".
pub fn plain(name: &str) -> String {
    let name = name.split_once(" (").map_or(name, |(name, _)| name);
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn names(field: Field, mapping: &Mapping) -> Vec<String> {
    match mapping.get(&field) {
        Some(name) => vec![plain(name)],
        None => field.usual_names().split(' ').map(str::to_owned).collect(),
    }
}

/// How much like a header a line is. 0 without a column for the key.
pub fn likeness(cells: &[String], mapping: &Mapping) -> usize {
    let cells: Vec<_> = cells.iter().map(|cell| plain(cell)).collect();
    let has = |field: &&Field| names(**field, mapping).iter().any(|name| cells.contains(name));
    if has(&&Field::Key) { Field::ALL.iter().filter(has).count() } else { 0 }
}

pub fn find(header: &[String], mapping: &Mapping) -> Result<BTreeMap<Field, usize>> {
    let (header, mut found): (Vec<_>, _) =
        (header.iter().map(|name| plain(name)).collect(), BTreeMap::new());
    for &field in
        Field::ALL.iter().filter(|field| mapping.get(field).is_none_or(|name| name != NO_COLUMN))
    {
        let places = |name: &String| {
            (0..header.len()).filter(|&place| header[place] == *name).collect::<Vec<_>>()
        };
        let problem = match (
            names(field, mapping).iter().map(places).find(|it| !it.is_empty()).as_deref(),
            mapping.get(&field),
        ) {
            (Some(&[place]), _) => {
                found.insert(field, place);
                continue;
            }
            (Some(_), _) => format!("two columns could be the {field}; rename one"),
            (None, Some(name)) => {
                format!(
                    "there is no column '{}' for the {field}",
                    crate::platform::input::clip(name, 100)
                )
            }
            (None, None) if field == Field::Key => {
                "no column has a usual name for the license key; say which it is".into()
            }
            (None, None) => continue,
        };
        return Err(Error::invalid("columns", problem));
    }
    Ok(found)
}
