//! A slug as a buyer's link or a program sends it. That may be one of the original daemon's, which
//! its import had to change.

use serde::{Deserialize, Serialize};

use crate::platform::app::Db;
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::input::{Slug, field};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SentSlug(String);

crate::platform::input::schema!(
    SentSlug,
    serde_json::json!(<Slug as utoipa::PartialSchema>::schema())
);

impl From<Slug> for SentSlug {
    fn from(slug: Slug) -> Self {
        Self(slug.to_string())
    }
}

impl std::str::FromStr for SentSlug {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(Self(text.into()))
    }
}

impl SentSlug {
    /// `name` is that of the field that it came in.
    pub fn of_product(&self, db: &Db<'_>, name: &str) -> Result<Slug> {
        let sql = "SELECT (SELECT slug FROM products WHERE original_slug = ?)";
        db.value::<Option<_>>(sql, [&self.0])?.map_or_else(|| field(name, &*self.0), Ok)
    }

    pub fn of_tier(&self, db: &Db<'_>, product: &Slug, name: &str) -> Result<Slug> {
        let sql = "SELECT (SELECT slug FROM policies WHERE original_slug = ?
                           AND product_id = (SELECT id FROM products WHERE slug = ?))";
        let renamed: Option<_> = db.value(sql, (&self.0, product))?;
        renamed.map_or_else(|| field(name, &*self.0), Ok)
    }
}
