//! Where the copy goes, and under which key. Only the master has a say, since the copy holds every
//! secret.

use std::path::Path;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::destination::{Destination, Login};
use super::progress::Progress;
use super::shop_folder::ShopFolder;
use super::status::Offsite;
use super::{DestinationUrl, RecoveryKey, Source};
use crate::access::idempotency::outdated_answer;
use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::backup::archive::{DATABASE, SECRET_KEY};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{self, Execute, Select, columns, record};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::format;
use crate::platform::input::Name;
use crate::platform::secrets::{Purpose, Sealed, Secret, Vault};

record! {
    #[derive(Clone)]
    pub(super) struct Settings in "offsite" {
        shop: String,
        pub url: DestinationUrl,
        pub username: Option<Name>,
        sealed_password: Option<Sealed>,
        sealed_recovery_key: Sealed,
        pub is_same_disk: bool,
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"url": "file:///mnt/usb/keysat"})))]
pub struct NewOffsite {
    #[serde(serialize_with = "DestinationUrl::origin_only")]
    pub url: DestinationUrl,
    /// For S3, the access key's id.
    pub username: Option<Name>,
    /// For S3, the access key's secret. If absent, the stored one is kept, as long as the URL and
    /// the user name stay.
    pub password: Option<Secret>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SavedOffsite {
    #[serde(flatten)]
    pub offsite: Offsite,
    /// Shown this once. Null, as is `sheet`, if the URL has stayed, and so has the key.
    #[serde(serialize_with = "Secret::reveal_some")]
    pub recovery_key: Option<Secret>,
    /// Text to print, with the key and the steps of a restore.
    #[serde(serialize_with = "Secret::reveal_some")]
    pub sheet: Option<Secret>,
}

impl Settings {
    pub fn load(db: &rusqlite::Connection) -> Result<Option<Self>> {
        Select::all().first(db)
    }

    fn required(db: &Db<'_>) -> Result<Self> {
        Self::load(db)?.ok_or_else(|| Error::not_found("off-site copy; set a destination first"))
    }

    pub fn folder(&self) -> ShopFolder {
        ShopFolder(self.shop.clone())
    }

    fn password(&self, vault: &Vault) -> Result<Option<Secret>> {
        self.sealed_password.as_ref().map(|it| vault.open(Purpose::OffsitePassword, it)).transpose()
    }

    pub fn destination(&self, vault: &Vault) -> Result<Destination> {
        Destination::open(
            &self.url,
            Login::new(self.username.clone(), self.password(vault)?)?.as_ref(),
        )
    }

    pub fn recovery_key(&self, vault: &Vault) -> Result<RecoveryKey> {
        RecoveryKey::read(&vault.open(Purpose::RecoveryKey, &self.sealed_recovery_key)?)
    }

    /// For a staged database. The disk may be mounted elsewhere now, or the password be new.
    pub fn point_at(staged: &Path, source: &Source, is_same_disk: bool) -> Result<()> {
        let vault = Vault::load(&staged.join(SECRET_KEY), true).map_err(Error::internal)?;
        let (username, sealed_password) = sealed(&vault, source.login.as_ref());
        let database = db::open(&staged.join(DATABASE)).map_err(Error::internal)?;
        database.update(
            "offsite",
            1,
            columns![url: source.url, username, sealed_password, is_same_disk],
        )
    }

    fn sheet(&self, key: &Secret, now: Time) -> Secret {
        let quoted = |text: &str| format!("'{}'", text.replace('\'', r"'\''"));
        let username = self.username.as_ref();
        let login = username.map(|name| {
            format!("User name:    {name}\nPassword:     ______________________________\n")
        });
        format!(
            include_str!("../../../templates/recovery_sheet.txt"),
            day = format::day(now),
            url = self.url,
            login = login.unwrap_or_default(),
            key = key.expose(),
            from = quoted(&self.url),
            option =
                username.map(|name| format!(" --username {}", quoted(name))).unwrap_or_default(),
        )
        .into()
    }
}

fn sealed(vault: &Vault, login: Option<&Login>) -> (Option<Name>, Option<Sealed>) {
    let seal =
        |it: &Login| (it.username.clone(), vault.seal(Purpose::OffsitePassword, &it.password));
    login.map(seal).unzip()
}

fn changed<T>(answer: T) -> Outcome<T> {
    Outcome::Changed(Target::setting("offsite"), answer)
}

/// Nothing that is at the destination opens with the new key, so a whole copy follows.
fn start_with_new_key(tx: &Tx<'_>, mut progress: Progress) -> Result<Outcome<SavedOffsite>> {
    let key = RecoveryKey::generate().text();
    let sealed_recovery_key = tx.app.vault.seal(Purpose::RecoveryKey, &key);
    tx.update("offsite", 1, columns![sealed_recovery_key])?;
    progress.end_run(tx, tx.now)?;
    let (proved_at, proof_due_at, proof_failure, failure) = Default::default();
    Progress { failure, proved_at, proof_due_at, proof_failure, ..progress }.save(tx)?;
    let sheet = Some(Settings::required(tx)?.sheet(&key, tx.now));
    Ok(changed(SavedOffsite { offsite: Offsite::of(tx)?, recovery_key: Some(key), sheet }))
}

/// Stores nothing unless a file can be written there, read, listed and deleted.
pub async fn set(permit: Permit<can::Govern>, new: NewOffsite) -> Result<SavedOffsite> {
    let (app, old) = (permit.app(), permit.read(|db, _| Settings::load(db)).await?);
    let same_account =
        old.as_ref().filter(|it| (&it.url, &it.username) == (&new.url, &new.username));
    let kept = same_account.map(|it| it.password(&app.vault)).transpose()?.flatten();
    let login = Login::new(new.username.clone(), new.password.clone().or(kept))?;
    let folder = old.map_or_else(ShopFolder::new, |it| it.folder());
    let probed = async {
        Destination::make_folder(&new.url)?;
        let destination = Destination::open(&new.url, login.as_ref())?;
        destination.check_disk(&app.config, true)?;
        destination.probe(&folder.0).await.map(|()| destination.is_on_disk_of(&app.config))
    };
    let is_same_disk = probed.await.map_err(|error| match error.kind {
        Kind::Upstream => Error::invalid("url", format_args!("cannot be used: {error}")),
        _ => error,
    })?;
    let stored = permit.write(Action::OffsiteSet, new, move |tx, _, new| {
        let (old, mut progress) = (Settings::load(tx)?, Progress::load(tx)?);
        let (username, sealed_password) = sealed(&tx.app.vault, login.as_ref());
        if old.is_none() {
            tx.run("INSERT INTO offsite VALUES (1, ?, '', NULL, NULL, x'', 0)", [folder.0])?;
        }
        tx.update("offsite", 1, columns![url: new.url, username, sealed_password, is_same_disk])?;
        if old.is_none_or(|old| old.url != new.url) {
            return start_with_new_key(tx, Progress { copied_at: None, ..progress });
        }
        (progress.generation, progress.failure) = (progress.generation + 1, None);
        progress.save(tx)?;
        Ok(changed(SavedOffsite { offsite: Offsite::of(tx)?, recovery_key: None, sheet: None }))
    });
    stored.await
}

/// The old key goes on opening the states from before, until they are pruned.
pub async fn replace_key(permit: Permit<can::Govern>) -> Result<SavedOffsite> {
    let replaced = permit.write(Action::OffsiteReplaceKey, (), |tx, _, ()| {
        Settings::required(tx)?;
        start_with_new_key(tx, Progress::load(tx)?)
    });
    replaced.await
}

/// Leaves what is at the destination.
pub async fn stop(permit: Permit<can::Govern>) -> Result<Offsite> {
    let stopped = permit.write(Action::OffsiteStop, (), |tx, _, ()| {
        if tx.run("DELETE FROM offsite", [])? == 0 {
            return Ok(Outcome::Unchanged(Offsite::of(tx)?));
        }
        super::start_over(tx, Some(0))?;
        Ok(changed(Offsite::of(tx)?))
    });
    stopped.await
}

/// This server is the live one: it starts a new line, and any other stops.
pub async fn confirm(permit: Permit<can::Govern>) -> Result<Offsite> {
    let confirmed = permit.write(Action::OffsiteConfirm, (), |tx, _, ()| {
        Settings::required(tx)?;
        let mut progress = Progress::load(tx)?;
        if progress.hold.take().is_none() {
            return Ok(Outcome::Unchanged(Offsite::of(tx)?));
        }
        (progress.is_confirmed, progress.behind_since) = (true, None);
        progress.end_run(tx, tx.now)?;
        progress.save(tx)?;
        Ok(changed(Offsite::of(tx)?))
    });
    confirmed.await
}

/// Has the next proof start now. `proved_at` or a warning tells how it went.
pub async fn prove(permit: Permit<can::Govern>) -> Result<Offsite> {
    let asked = permit.write(Action::OffsiteProve, (), |tx, _, ()| {
        Settings::required(tx)?;
        Progress { proof_due_at: Some(tx.now), ..Progress::load(tx)? }.save(tx)?;
        Ok(changed(Offsite::of(tx)?))
    });
    asked.await
}

/// For a repeat of the request that made the key.
pub async fn check_may_show_again(permit: Permit<can::Govern>, key: Secret) -> Result<()> {
    let checked = permit.read(move |db, _| {
        let current = Settings::load(db)?.map(|it| it.recovery_key(&db.app.vault)).transpose()?;
        let is_current = current.is_some_and(|current| current.text().matches(&key));
        if is_current { Ok(()) } else { Err(outdated_answer("the recovery key has changed")) }
    });
    checked.await
}
