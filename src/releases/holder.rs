//! Who asks for a release, and what they may see.

use std::cmp::Reverse;

use super::rights::{self, Access};
use super::{Release, ReleaseFile, STABLE, links};
use crate::access::Visitor;
use crate::catalog::Product;
use crate::licensing::{Refusal, Validity, validation};
use crate::platform::app::Db;
use crate::platform::db::Select;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::input::Slug;
use crate::platform::secrets::Secret;

/// A visitor with a license key, or with none.
pub struct Holder {
    pub visitor: Visitor,
    pub key: Option<Secret>,
}

impl Holder {
    pub(super) async fn license(&self) -> Result<Option<Validity>> {
        let Some(key) = self.key.clone() else { return Ok(None) };
        let found = validation::license_of(&self.visitor.app, key).await?;
        found.map(Some).map_err(|refusal| match refusal {
            Refusal::Revoked => Error::forbidden("this key has been replaced by a new one"),
            _ => {
                Error::forbidden(format_args!("this is not a license key of this shop ({refusal})"))
            }
        })
    }

    pub(super) async fn read<T: Send + 'static>(
        &self,
        slug: Slug,
        work: impl FnOnce(&Shelf<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let license = self.license().await?;
        self.visitor.app.read(move |db| work(&Shelf::of(db, &slug, license)?)).await
    }
}

/// One product's releases, for one license or for anybody.
pub(super) struct Shelf<'a> {
    pub db: &'a Db<'a>,
    pub product: Product,
    pub license: Option<Validity>,
    query: String,
}

pub(super) fn needs_key() -> Error {
    Error::new(Kind::Unauthorized, "send the header `Authorization: Bearer <license key>`")
}

impl<'a> Shelf<'a> {
    /// Buyers keep their releases when a product goes off sale.
    pub fn of(db: &'a Db<'a>, slug: &Slug, license: Option<Validity>) -> Result<Self> {
        let product: Product =
            (Select::all().with("slug = ?", slug)).one(db, format_args!("product '{slug}'"))?;
        let mut query = String::new();
        if let Some(license) = &license {
            let is_foreign = license.product_id != product.id;
            let foreign = is_foreign.then_some("this license is for another product");
            if let Some(problem) = rights::bar(license, db.now).or(foreign) {
                return Err(Error::forbidden(problem));
            }
            query = format!("?token={}", links::token(db, license)?);
        }
        Ok(Self { db, product, license, query })
    }

    pub fn access(&self, release: &Release) -> Access {
        rights::access(self.license.as_ref(), release)
    }

    /// All that are offered on the channel, to anyone. The highest version is first.
    pub fn all(&self, channel: Option<&str>) -> Result<Vec<Release>> {
        let wanted = Release::published(self.product.id)
            .with("channel IN ('stable', ?)", channel.unwrap_or(STABLE));
        let mut releases = wanted.fetch(self.db)?;
        releases.sort_by_cached_key(|release| Reverse(release.version.rank()));
        if self.license.is_none() && !releases.iter().any(|release| release.public) {
            return Err(needs_key());
        }
        Ok(releases)
    }

    /// The highest of `releases` with this access, and with files that `fits` keeps.
    pub fn newest<'r>(
        &self,
        releases: &'r [Release],
        access: Access,
        fits: impl Fn(&ReleaseFile) -> bool,
    ) -> Result<Option<(&'r Release, Vec<ReleaseFile>)>> {
        for release in releases.iter().filter(|release| self.access(release) == access) {
            let mut files = release.files().fetch(self.db)?;
            files.retain(&fits);
            if !files.is_empty() {
                return Ok(Some((release, files)));
            }
        }
        Ok(None)
    }

    /// From the shop's root. electron-updater finds an older file by replacing the version in it.
    pub fn path_of(&self, release: &Release, file: &ReleaseFile) -> String {
        let (slug, version, name) = (&self.product.slug, &release.version, file.name.encoded());
        format!("v1/products/{slug}/releases/{version}/files/{name}{}", self.query)
    }

    pub fn url_of(&self, release: &Release, file: &ReleaseFile) -> String {
        format!("{}/{}", self.db.app.config.public_url(), self.path_of(release, file))
    }
}
