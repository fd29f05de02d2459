//! Discount codes, as the seller manages them.

use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;

use super::{Product, Tier};
use crate::access::{Actor, AllowList, Outcome, Permit, Scope, can};
use crate::audit::{Action, Target};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Done, Execute, Page, Select, columns, json_column, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{CodeId, ProductId, TierId};
use crate::platform::input::{
    Name, Paging, Patch, Prose, Slug, Uses, is_invisible, set, text_enum, text_type, tidy,
    within_century,
};
use crate::platform::money::{Amount, Currency};
use crate::self_license::{self, Limit};

const MASK: &str = "********";

text_type! {
    /// Always upper case, so that it matches however it was typed.
    CodeText, code_text,
    {"type": "string", "minLength": 1, "maxLength": 64, "examples": ["LAUNCH20"]}
}

fn code_text(text: &str) -> Result<String, String> {
    let text = tidy(text)
        .replace(is_invisible, "")
        .replace(['\u{2010}', '\u{2011}', '\u{2013}', '\u{2014}'], "-");
    if !(1..=64).contains(&text.len())
        || !text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
    {
        return Err("must be 1 to 64 letters, digits, '-', '_' or '.'".into());
    }
    Ok(text.to_ascii_uppercase())
}

/// For audit rows, which more people can read than may know a code.
fn masked<S: Serializer>(_: &CodeText, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(MASK)
}

text_enum! {
    pub enum CodeKind {
        /// `amount` is in basis points: 2000 is 20% off.
        Percent = "percent",
        /// `amount` comes off, in the smallest unit of `discount_currency`.
        FixedSats = "fixed_sats",
        /// `amount` is the price, unless the usual one is lower.
        SetPrice = "set_price",
        FreeLicense = "free_license",
    }
}

impl CodeKind {
    pub fn has_currency(self) -> bool {
        matches!(self, Self::FixedSats | Self::SetPrice)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = PolicySlugs)]
pub struct TierSlugs(pub Vec<Slug>);
json_column!(TierSlugs);

record! {
    #[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
    #[schema(as = DiscountCode)]
    pub struct Code in "discount_codes" {
        pub id: CodeId,
        /// Masked without `codes:write`.
        pub code: String,
        pub kind: CodeKind,
        pub amount: Amount,
        pub discount_currency: Currency,
        pub max_uses: Option<Uses>,
        pub used_count: i64,
        /// Uses that open orders hold.
        pub held_count: i64 =
            "(SELECT count(*) FROM orders WHERE code_id = discount_codes.id AND holds_code = 1)",
        pub expires_at: Option<Time>,
        /// Null is every product.
        pub product_id: Option<ProductId>,
        pub product_slug: Option<Slug> = Product::SLUG_SQL,
        #[serde(skip)]
        pub policy_ids: AllowList<TierId>,
        /// Null is every policy.
        pub policy_slugs: Option<TierSlugs> =
            "iif(policy_ids IS NULL, NULL, (
               SELECT json_group_array(slug ORDER BY slug) FROM policies
               WHERE id IN (SELECT value FROM json_each(policy_ids))))",
        pub once_per_buyer: bool,
        #[serde(skip)]
        pub required_product_id: Option<ProductId>,
        /// Only those who hold a paid key of this product can use it.
        pub required_product_slug: Option<Slug> =
            "(SELECT slug FROM products WHERE products.id = required_product_id)",
        /// The batch that it was made in.
        pub batch: Option<String>,
        pub referrer_label: Option<Name>,
        pub description: Prose,
        /// Applies without being typed.
        pub featured: bool,
        pub active: bool,
        pub created_at: Time,
    }
}

impl Code {
    pub fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all().within("product_id", actor.products())
    }

    fn find(db: &Db<'_>, actor: &Actor, id: CodeId) -> Result<Self> {
        Self::visible(actor).with("id = ?", id).one(db, "discount code")
    }

    fn shown_to(self, actor: &Actor) -> Self {
        if actor.has(Scope::CodesWrite) { self } else { Self { code: MASK.into(), ..self } }
    }

    pub(super) fn target(&self) -> Target {
        self.product_id.into_iter().fold(Target::new("discount_code", self.id), Target::of_product)
    }

    fn check(&self, now: Time) -> Result<()> {
        within_century("expires_at", self.expires_at, now)?;
        if self.featured && (self.is_personal() || self.batch.is_some()) {
            let problem = "a featured code is for everyone, so it cannot be limited to some buyers";
            return Err(Error::invalid("featured", problem));
        }
        let problem = match (self.kind, i64::from(self.amount)) {
            (CodeKind::Percent, 0 | 10_001..) => "must be 1 to 10000 basis points; 2000 is 20%",
            (CodeKind::FixedSats, 0) => "must be more than 0",
            (CodeKind::FreeLicense, 1..) => "must be 0 on a free_license code",
            _ => return Ok(()),
        };
        Err(Error::invalid("amount", problem))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"code": "LAUNCH20", "kind": "percent", "amount": 2000, "max_uses": 100})))]
pub struct NewCode {
    #[serde(serialize_with = "masked")]
    pub code: CodeText,
    pub kind: CodeKind,
    /// Basis points on a `percent` code (2000 is 20%), else the currency's smallest unit.
    /// Required, except on a `free_license` code.
    pub amount: Option<Amount>,
    /// The default is `SAT`. A `fixed_sats` or `set_price` code works only on prices in it.
    pub discount_currency: Option<Currency>,
    pub max_uses: Option<Uses>,
    pub expires_at: Option<Time>,
    pub product_slug: Option<Slug>,
    /// Needs `product_slug`. Absent or empty is every policy.
    pub policy_slugs: Option<Vec<Slug>>,
    /// One use for each e-mail address, or for each key if `required_product_slug` is set.
    pub once_per_buyer: Option<bool>,
    /// The purchase must come with a paid key of this product, as its `holder_key`.
    pub required_product_slug: Option<Slug>,
    pub referrer_label: Option<Name>,
    pub description: Option<Prose>,
    pub featured: Option<bool>,
}

/// Changes no order that has been made. Null clears a field that can be empty.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[schema(examples(json!({"active": false})))]
pub struct CodeEdit {
    /// Basis points on a `percent` code, else the currency's smallest unit.
    pub amount: Option<Amount>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Uses>)]
    pub max_uses: Patch<Uses>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Time>)]
    pub expires_at: Patch<Time>,
    /// Empty is every policy.
    pub policy_slugs: Option<Vec<Slug>>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Name>)]
    pub referrer_label: Patch<Name>,
    pub description: Option<Prose>,
    pub once_per_buyer: Option<bool>,
    pub featured: Option<bool>,
    pub active: Option<bool>,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CodeFilter {
    pub product_slug: Option<Slug>,
    pub referrer_label: Option<Name>,
    pub batch: Option<CodeText>,
    pub active: Option<bool>,
}

pub async fn list(
    permit: Permit<can::ReadCodes>,
    filter: CodeFilter,
    paging: Paging,
) -> Result<Page<Code>> {
    permit
        .read(move |db, actor| {
            let codes = Code::visible(actor)
                .filter(Product::HAS_SLUG_SQL, filter.product_slug)
                .filter("referrer_label = ?", filter.referrer_label)
                .filter("batch = ?", filter.batch)
                .filter("active = ?", filter.active);
            Ok(codes.newest_first().page(db, paging)?.map(|code| code.shown_to(actor)))
        })
        .await
}

pub async fn get(permit: Permit<can::ReadCodes>, id: CodeId) -> Result<Code> {
    permit.read(move |db, actor| Ok(Code::find(db, actor, id)?.shown_to(actor))).await
}

pub(super) fn insert(
    tx: &Tx<'_>,
    actor: &Actor,
    new: NewCode,
    batch: Option<&str>,
) -> Result<Code> {
    let find = |slug| Product::find_by_slug(tx, actor, slug);
    let (product, required) = (new.product_slug.as_ref(), new.required_product_slug.as_ref());
    let (product, required) = (product.map(find).transpose()?, required.map(find).transpose()?);
    let currency = new.discount_currency.unwrap_or(Currency::SAT);
    match &product {
        None => actor.require_all_products()?,
        Some(product) if new.kind.has_currency() && product.price_currency != currency => {
            let problem = format!("must be {}, as the product's price is", product.price_currency);
            return Err(Error::invalid("discount_currency", problem));
        }
        Some(_) => {}
    }
    if new.amount.is_none() && new.kind != CodeKind::FreeLicense {
        return Err(Error::invalid("amount", "is required"));
    }
    if Select::<Code>::all().with("code = ?", &new.code).count(tx)? > 0 {
        return Err(Error::conflict("is taken by another discount code").at("code"));
    }
    check_room(tx)?;
    let (id, product_id) = (CodeId::random(), product.map(|product| product.id));
    tx.insert(
        "discount_codes",
        columns![new =>
            code, kind, max_uses, expires_at, referrer_label,
            id: id,
            batch: batch,
            once_per_buyer: new.once_per_buyer.unwrap_or_default(),
            required_product_id: required.map(|product| product.id),
            product_id: product_id,
            amount: new.amount.unwrap_or_default(),
            discount_currency: currency,
            policy_ids: policy_ids(tx, product_id, &new.policy_slugs.unwrap_or_default())?,
            description: new.description.unwrap_or_default(),
            featured: new.featured.unwrap_or_default(),
            created_at: tx.now,
        ],
    )?;
    let code = Code::find(tx, actor, id)?;
    code.check(tx.now)?;
    Ok(code)
}

pub async fn create(permit: Permit<can::WriteCodes>, new: NewCode) -> Result<Code> {
    permit
        .write(Action::CodeCreate, new, |tx, actor, new| {
            let code = insert(tx, actor, new, None)?;
            Ok(Outcome::Changed(code.target(), code))
        })
        .await
}

pub async fn edit(permit: Permit<can::WriteCodes>, id: CodeId, edit: CodeEdit) -> Result<Code> {
    permit
        .write(Action::CodeUpdate, edit, move |tx, actor, edit| {
            let before = Code::find(tx, actor, id)?;
            let mut code = before.clone();
            let tiers = edit.policy_slugs.map(|slugs| policy_ids(tx, code.product_id, &slugs));
            set(&mut code.policy_ids, tiers.transpose()?);
            set(&mut code.amount, edit.amount);
            set(&mut code.description, edit.description);
            set(&mut code.once_per_buyer, edit.once_per_buyer);
            set(&mut code.featured, edit.featured);
            set(&mut code.active, edit.active);
            edit.max_uses.apply(&mut code.max_uses);
            edit.expires_at.apply(&mut code.expires_at);
            edit.referrer_label.apply(&mut code.referrer_label);
            if code == before {
                return Ok(Outcome::Unchanged(code));
            }
            code.check(tx.now)?;
            if code.active && !before.active {
                check_room(tx)?;
            }
            tx.update(
                "discount_codes",
                id,
                columns![code =>
                    amount, max_uses, expires_at, policy_ids, referrer_label,
                    description, featured, active, once_per_buyer,
                ],
            )?;
            Ok(Outcome::Changed(code.target(), Code::find(tx, actor, id)?))
        })
        .await
}

pub async fn delete(permit: Permit<can::WriteCodes>, id: CodeId) -> Result<Done> {
    permit
        .write(Action::CodeDelete, (), move |tx, actor, ()| {
            let code = Code::find(tx, actor, id)?;
            if tx.value("SELECT EXISTS (SELECT 1 FROM orders WHERE code_id = ?)", [id])? {
                return Err(Error::conflict("orders refer to this code; deactivate it instead"));
            }
            Ok(Outcome::Changed(code.target(), tx.delete("discount_codes", id)?))
        })
        .await
}

fn check_room(db: &Db<'_>) -> Result<()> {
    self_license::check_room(db, Limit::Codes, || Select::<Code>::all().only("active").count(db))
}

fn policy_ids(
    db: &Db<'_>,
    product_id: Option<ProductId>,
    slugs: &[Slug],
) -> Result<AllowList<TierId>> {
    if slugs.is_empty() {
        return Ok(AllowList::ALL);
    }
    let product_id =
        product_id.ok_or_else(|| Error::invalid("policy_slugs", "needs a product_slug"))?;
    let id = |slug: &Slug| {
        let tier = Select::<Tier>::all()
            .with("product_id = ?", product_id)
            .with("slug = ?", slug)
            .first(db)?;
        tier.map(|tier| tier.id).ok_or_else(|| {
            Error::invalid("policy_slugs", format_args!("the product has no policy '{slug}'"))
        })
    };
    Ok(AllowList(Some(slugs.iter().map(id).collect::<Result<_>>()?)))
}
