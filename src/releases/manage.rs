//! Releases, as the seller makes and publishes them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::version::number_or_text;
use super::{Build, Release, ReleaseStatus, ReleaseWithFiles, STABLE, Version, store};
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::catalog::{Entitlement, Product};
use crate::outbox::{Event, emit};
use crate::platform::app::{Db, Tx};
use crate::platform::background::to_the_end;
use crate::platform::clock::Time;
use crate::platform::db::{Done, Execute, Page, columns};
use crate::platform::error::{Error, Result};
use crate::platform::id::ReleaseId;
use crate::platform::input::{Markdown, Paging, Patch, Slug, field, set, within_century};

const MAX_RELEASES_A_PRODUCT: usize = 5000;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"product_slug": "pixel-paint", "version": "1.4.0", "notes": "- Layers"})))]
pub struct NewRelease {
    pub product_slug: Slug,
    pub version: Version,
    /// Decides which licenses get it. The default is the time of its publication.
    pub released_at: Option<Time>,
    /// The default is `stable`, whatever the version says.
    pub channel: Option<Slug>,
    #[serde(default, alias = "build_number", deserialize_with = "number_or_text")]
    pub build: Option<Build>,
    #[serde(serialize_with = "length_only")]
    #[serde(default)]
    pub notes: Option<Markdown>,
    pub required_entitlement: Option<Entitlement>,
    /// Whether anybody may have it, without a license.
    pub public: Option<bool>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[schema(examples(json!({"channel": "stable"})))]
pub struct ReleaseEdit {
    /// Of a draft only, as is `build`.
    pub version: Option<Version>,
    #[serde(skip_serializing_if = "Patch::is_keep", deserialize_with = "number_or_text")]
    #[schema(value_type = Option<Build>)]
    pub build: Patch<Build>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Time>)]
    pub released_at: Patch<Time>,
    pub channel: Option<Slug>,
    #[serde(serialize_with = "length_only")]
    pub notes: Option<Markdown>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Entitlement>)]
    pub required_entitlement: Patch<Entitlement>,
    pub public: Option<bool>,
}

/// For the audit log, which is kept for years.
#[expect(clippy::ref_option, reason = "the signature that serde calls")]
fn length_only<S: serde::Serializer>(notes: &Option<Markdown>, to: S) -> Result<S::Ok, S::Error> {
    notes.as_ref().map(|it| format!("[{} characters]", it.chars().count())).serialize(to)
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReleaseFilter {
    pub product_slug: Option<Slug>,
    pub version: Option<Version>,
    pub channel: Option<Slug>,
    pub status: Option<ReleaseStatus>,
}

pub async fn list(
    permit: Permit<can::ReadReleases>,
    filter: ReleaseFilter,
    paging: Paging,
) -> Result<Page<ReleaseWithFiles>> {
    let listed = permit.read(move |db, actor| {
        Release::visible(actor)
            .filter(Product::HAS_SLUG_SQL, filter.product_slug)
            .filter("version = ?", filter.version)
            .filter("channel = ?", filter.channel)
            .filter("status = ?", filter.status)
            .newest_first()
            .page(db, paging)?
            .try_map(|release| release.with_files(db))
    });
    listed.await
}

pub async fn get(permit: Permit<can::ReadReleases>, id: ReleaseId) -> Result<ReleaseWithFiles> {
    permit.read(move |db, actor| Release::find(db, actor, id)?.with_files(db)).await
}

impl Release {
    /// electron-updater calls the stable channel `latest`.
    fn checked(mut self, db: &Db<'_>) -> Result<Self> {
        within_century("released_at", self.released_at, db.now)?;
        if self.public && self.required_entitlement.is_some() {
            let problem = "cannot be set on a public release, which anybody gets";
            return Err(Error::invalid("required_entitlement", problem));
        }
        let sql = "SELECT version FROM releases WHERE product_id = ? AND id <> ?";
        let others: Vec<Version> = db.rows(sql, (self.product_id, self.id), |row| row.get(0))?;
        if let Some(same) = others.iter().find(|other| other.rank() == self.version.rank()) {
            return Err(Error::conflict(format_args!("there is a release {same}")).at("version"));
        }
        if others.len() >= MAX_RELEASES_A_PRODUCT {
            return Err(Error::conflict(format_args!(
                "a product can have {MAX_RELEASES_A_PRODUCT} releases at most; delete old ones"
            )));
        }
        if *self.channel == *"latest" {
            self.channel = field("channel", STABLE)?;
        }
        Ok(self)
    }

    fn store(&self, tx: &Tx<'_>) -> Result<()> {
        let changed = columns![self =>
            version, channel, build, notes, required_entitlement, public, status, released_at,
        ];
        tx.update("releases", self.id, changed)
    }

    fn announced(self, tx: &Tx<'_>, event: Event) -> Result<Outcome<ReleaseWithFiles>> {
        let whole = self.with_files(tx)?;
        if whole.release.status != ReleaseStatus::Draft {
            emit(tx, event, &whole)?;
        }
        Ok(Outcome::Changed(whole.release.target(), whole))
    }
}

/// A misspelt one would keep the release from everybody.
fn check_entitlement(product: &Product, name: Option<&Entitlement>) -> Result<()> {
    let wanted = name.into_iter().map(ToString::to_string).collect();
    let admitted = product.entitlements_catalog.admit(&wanted, &wanted);
    admitted.map(drop).map_err(|error| error.at("required_entitlement"))
}

pub async fn create(
    permit: Permit<can::WriteReleases>,
    new: NewRelease,
) -> Result<ReleaseWithFiles> {
    let created = permit.write(Action::ReleaseCreate, new, |tx, actor, new| {
        let product = Product::find_by_slug(tx, actor, &new.product_slug)?;
        check_entitlement(&product, new.required_entitlement.as_ref())?;
        let release = Release {
            id: ReleaseId::random(),
            product_id: product.id,
            product_slug: product.slug,
            version: new.version,
            channel: new.channel.map_or_else(|| field("channel", STABLE), Ok)?,
            build: new.build,
            notes: new.notes.unwrap_or_default(),
            required_entitlement: new.required_entitlement,
            public: new.public.unwrap_or_default(),
            status: ReleaseStatus::Draft,
            released_at: new.released_at,
            created_at: tx.now,
        };
        let release = release.checked(tx)?;
        tx.insert(
            "releases",
            columns![release =>
                id, product_id, version, channel, build, notes, required_entitlement, public,
                status, released_at, created_at,
            ],
        )?;
        Ok(Outcome::Changed(release.target(), release.with_files(tx)?))
    });
    created.await
}

/// An edit of what has been published can bring it to more machines, so it is reviewed too.
pub async fn edit(
    permit: Permit<can::WriteReleases>,
    id: ReleaseId,
    edit: ReleaseEdit,
) -> Result<ReleaseWithFiles> {
    let status = permit.read(move |db, actor| Release::find(db, actor, id)).await?.status;
    let is_draft = status == ReleaseStatus::Draft;
    let action = if is_draft { Action::ReleaseUpdate } else { Action::ReleaseAmend };
    let edited = permit.write(action, edit, move |tx, actor, edit| {
        let before = Release::find(tx, actor, id)?;
        if before.status != status {
            return Err(Error::conflict("this has just been changed; try again"));
        }
        let mut release = before.clone();
        set(&mut release.version, edit.version);
        edit.build.apply(&mut release.build);
        edit.released_at.apply(&mut release.released_at);
        set(&mut release.channel, edit.channel);
        set(&mut release.notes, edit.notes);
        edit.required_entitlement.apply(&mut release.required_entitlement);
        set(&mut release.public, edit.public);
        let fixed = [
            ("version", release.version != before.version),
            ("build", release.build != before.build),
        ];
        if let Some((name, _)) = fixed.into_iter().find(|(_, differs)| *differs && !is_draft) {
            return Err(Error::conflict("is fixed once it is published").at(name));
        }
        if release.released_at.is_none() && !is_draft {
            return Err(Error::invalid("released_at", "is required once it is published"));
        }
        if release.required_entitlement != before.required_entitlement {
            let product = Product::load(tx, release.product_id)?;
            check_entitlement(&product, release.required_entitlement.as_ref())?;
        }
        let release = release.checked(tx)?;
        if release == before {
            return Ok(Outcome::Unchanged(release.with_files(tx)?));
        }
        release.store(tx)?;
        release.announced(tx, Event::ReleaseUpdated)
    });
    edited.await
}

/// Also offers a yanked release again.
pub async fn publish(
    permit: Permit<can::WriteReleases>,
    id: ReleaseId,
) -> Result<ReleaseWithFiles> {
    let seen = permit.read(move |db, actor| Release::find(db, actor, id)).await?;
    let for_review = serde_json::json!({"product": seen.product_slug, "version": seen.version});
    let published = permit.write(Action::ReleasePublish, for_review, move |tx, actor, _| {
        let mut release = Release::find(tx, actor, id)?;
        if release.status == ReleaseStatus::Published {
            return Ok(Outcome::Unchanged(release.with_files(tx)?));
        }
        let files = release.files().fetch(tx)?;
        if files.is_empty() {
            return Err(Error::conflict("this release has no file; upload one first"));
        }
        for file in &files {
            store::check_present(&tx.app.config, file)?;
            file.signature.as_ref().map(|it| it.check_version(&release.version)).transpose()?;
            release.check_unchanged(tx, &file.name, &file.sha256)?;
            let sql = "INSERT OR IGNORE INTO published_files VALUES (?, ?, ?, ?)";
            tx.run(sql, (release.product_id, &release.version, &file.name, &file.sha256))?;
        }
        release.status = ReleaseStatus::Published;
        release.released_at.get_or_insert(tx.now);
        release.store(tx)?;
        release.announced(tx, Event::ReleasePublished)
    });
    published.await
}

pub async fn yank(permit: Permit<can::WriteReleases>, id: ReleaseId) -> Result<ReleaseWithFiles> {
    let yanked = permit.write(Action::ReleaseYank, (), move |tx, actor, ()| {
        let mut release = Release::find(tx, actor, id)?;
        match std::mem::replace(&mut release.status, ReleaseStatus::Yanked) {
            ReleaseStatus::Draft => {
                Err(Error::conflict("a draft is not offered; delete it instead"))
            }
            ReleaseStatus::Yanked => Ok(Outcome::Unchanged(release.with_files(tx)?)),
            ReleaseStatus::Published => {
                release.store(tx)?;
                release.announced(tx, Event::ReleaseYanked)
            }
        }
    });
    yanked.await
}

pub async fn delete(permit: Permit<can::WriteReleases>, id: ReleaseId) -> Result<Done> {
    to_the_end(async move {
        let deleted = permit.write(Action::ReleaseDelete, (), move |tx, actor, ()| {
            let release = Release::find(tx, actor, id)?;
            if release.status == ReleaseStatus::Published {
                return Err(Error::conflict("this release is published; yank it first"));
            }
            let outcome = release.announced(tx, Event::ReleaseDeleted)?;
            tx.delete("releases", id).map(|_| outcome)
        });
        let hashes = deleted.await?.files.into_iter().map(|file| file.sha256).collect();
        store::drop_unused(permit.app(), hashes).await;
        Ok(Done::OK)
    })
    .await
}
