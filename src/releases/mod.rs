//! A product's releases: publishing them, and handing each license those that it may have.

mod allowance;
pub mod downloads;
pub mod feeds;
mod file;
mod holder;
mod links;
pub mod manage;
pub mod offers;
mod platform;
mod rights;
pub mod signatures;
pub mod store;
pub mod uploads;
mod version;

use serde::Serialize;
use utoipa::ToSchema;

pub use self::allowance::Allowances;
pub use self::file::{FileName, ReleaseFile};
pub use self::holder::Holder;
pub use self::platform::{Arch, Os};
pub use self::version::{Build, Version};
use crate::access::Actor;
use crate::audit::Target;
use crate::catalog::{Entitlement, Product};
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::{Select, record};
use crate::platform::error::Result;
use crate::platform::id::{ProductId, ReleaseId};
use crate::platform::input::{Markdown, Slug, text_enum};

/// Every other channel includes its releases.
pub const STABLE: &str = "stable";

text_enum! {
    pub enum ReleaseStatus {
        Draft = "draft",
        Published = "published",
        /// No longer offered.
        Yanked = "yanked",
    }
}

record! {
    #[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
    #[schema(as = ReleaseFacts)]
    pub struct Release in "releases" {
        pub id: ReleaseId,
        pub product_id: ProductId,
        pub product_slug: Slug = Product::SLUG_SQL,
        pub version: Version,
        pub channel: Slug,
        pub build: Option<Build>,
        pub notes: Markdown,
        pub required_entitlement: Option<Entitlement>,
        /// Whether anybody may have it, without a license.
        pub public: bool,
        pub status: ReleaseStatus,
        /// Decides which licenses get it. Null on a draft that takes the time of its publication.
        pub released_at: Option<Time>,
        pub created_at: Time,
    }
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Release)]
pub struct ReleaseWithFiles {
    #[serde(flatten)]
    pub release: Release,
    pub files: Vec<ReleaseFile>,
}

impl Release {
    fn visible(actor: &Actor) -> Select<'_, Self> {
        Select::all().within("product_id", actor.products())
    }

    fn find(db: &Db<'_>, actor: &Actor, id: ReleaseId) -> Result<Self> {
        Self::visible(actor).with("id = ?", id).one(db, "release")
    }

    fn published<'a>(product_id: ProductId) -> Select<'a, Self> {
        Select::all().with("product_id = ?", product_id).only("status = 'published'")
    }

    pub fn is_any_published(db: &Db<'_>, product_id: ProductId) -> Result<bool> {
        Ok(Self::published(product_id).count(db)? > 0)
    }

    fn files<'a>(&self) -> Select<'a, ReleaseFile> {
        Select::all().with("release_id = ?", self.id).order_by("name")
    }

    fn with_files(self, db: &Db<'_>) -> Result<ReleaseWithFiles> {
        Ok(ReleaseWithFiles { files: self.files().fetch(db)?, release: self })
    }

    fn target(&self) -> Target {
        Target::new("release", self.id).of_product(self.product_id)
    }
}
