use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ToSql, ToSqlOutput, ValueRef};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::platform::app::Db;
use crate::platform::db::{Execute, Record, Select, json_column};
use crate::platform::error::{Error, Result};
use crate::platform::id::ProductId;
use crate::platform::input::Slug;

/// Everything (`None`, null), or only what is listed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AllowList<T>(pub Option<Vec<T>>);

impl<T: PartialEq> AllowList<T> {
    pub const ALL: Self = Self(None);

    pub fn allows(&self, item: &T) -> bool {
        self.0.as_ref().is_none_or(|items| items.contains(item))
    }

    pub fn is_limited(&self) -> bool {
        self.0.is_some()
    }
}

impl<'a, R: Record> Select<'a, R> {
    /// Leaves out the rows whose `column` is not on `list`.
    pub fn within<T: PartialEq + Serialize>(
        self,
        column: &'static str,
        list: &'a AllowList<T>,
    ) -> Self {
        let condition = format!("{column} IN (SELECT value FROM json_each(?))");
        self.filter(&condition, list.is_limited().then_some(list))
    }
}

impl<T: Serialize> ToSql for AllowList<T> {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        let text = self.0.as_ref().map(|items| serde_json::json!(items).to_string());
        Ok(ToSqlOutput::Owned(text.into()))
    }
}

impl<T: DeserializeOwned> FromSql for AllowList<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let items = value.as_str_or_null()?.map(serde_json::from_str).transpose();
        items.map(Self).map_err(FromSqlError::other)
    }
}

/// A product allow-list as people write it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ProductSlugs(pub Vec<Slug>);

json_column!(ProductSlugs);

impl ProductSlugs {
    /// Reads a row's `product_ids` as slugs. Deleted products drop out.
    pub const SQL: &str = "iif(product_ids IS NULL, NULL, (SELECT json_group_array(slug
                           ORDER BY slug) \
         FROM products WHERE id IN (SELECT value FROM json_each(product_ids))))";

    /// Of the products that `list` allows, in order.
    pub fn allowed_by(db: &Db<'_>, list: &AllowList<ProductId>) -> Result<Self> {
        let sql = "SELECT slug FROM products
                   WHERE ?1 IS NULL OR id IN (SELECT value FROM json_each(?1)) ORDER BY slug";
        db.rows(sql, [list], |row| row.get(0)).map(Self)
    }

    /// Lists are stored by id, so that no rename or re-use of a slug can widen one.
    pub fn resolve(db: &Db<'_>, slugs: Option<&Self>) -> Result<AllowList<ProductId>> {
        let id = |slug: &Slug| {
            let found: Option<_> =
                db.value("SELECT (SELECT id FROM products WHERE slug = ?)", [slug])?;
            found.ok_or_else(|| {
                Error::invalid("products", format_args!("there is no product '{slug}'"))
            })
        };
        slugs.map(|slugs| slugs.0.iter().map(id).collect()).transpose().map(AllowList)
    }
}
