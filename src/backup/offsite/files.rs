//! Keeps the files of releases and their off-site copies in step. It sends each once, and fetches
//! one that the data folder lacks. The database's changes have their own worker, and go first.

use std::time::{Duration, Instant};

use super::RecoveryKey;
use super::destination::Destination;
use super::file_copy::{self, FileCopy};
use super::progress::Progress;
use super::settings::Settings;
use super::shop_folder::ShopFolder;
use super::tracking::Change;
use crate::platform::app::{App, Db};
use crate::platform::background;
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::{Error, Kind, Result};
use crate::releases::store::Stored;

const POLL: Duration = Duration::from_secs(1);
const RETRY_AFTER: Duration = Duration::from_secs(30);
const LOOK_EVERY: Duration = Duration::from_mins(10);
const IS_NEEDED: &str = "sha256 IN (SELECT sha256 FROM release_files)";

record! {
    struct Upload in "offsite_uploads" {
        id: String,
        sha256: String,
        is_own: bool,
    }
}

/// How many files the copy lacks, and why one of them is not on its way.
pub(super) fn waiting(db: &Db<'_>, settings: &Settings) -> Result<(i64, Option<String>)> {
    let sql = "SELECT count(DISTINCT sha256), max(failure) FROM release_files
               LEFT JOIN (SELECT * FROM offsite_uploads WHERE key_id = ?) USING (sha256)
               WHERE is_whole IS NOT 1";
    // A key that does not open is the other worker's failure to report.
    let key_id = settings.recovery_key(&db.app.vault).ok().map(|key| key.id());
    Ok(db.rows(sql, [key_id], |row| row.try_into())?.pop().unwrap_or_default())
}

/// Runs until it is dropped.
pub async fn run(app: App) {
    let (mut seen, mut due_at) = (None, Instant::now());
    loop {
        let news = app.read(|db| {
            let sql = "SELECT sha256 FROM release_files ORDER BY rowid DESC LIMIT 1";
            let newest: Vec<String> = db.rows(sql, [], |row| row.get(0))?;
            let sql = "SELECT EXISTS (SELECT 1 FROM offsite_uploads WHERE NOT is_whole)";
            let (Progress { generation, proved_at, .. }, lacks_any) =
                (Progress::load(db)?, db.value::<bool>(sql, [])?);
            Ok((generation, proved_at, newest, lacks_any))
        });
        let news = news.await.ok();
        if news != seen || due_at <= Instant::now() {
            let is_done = look(&app).await.unwrap_or_else(|error| {
                tracing::warn!(%error, "cannot copy the files of releases, and will keep trying");
                false
            });
            (seen, due_at) =
                (news, Instant::now() + if is_done { LOOK_EVERY } else { RETRY_AFTER });
        }
        tokio::time::sleep(POLL).await;
    }
}

/// The destination as it is set at one time.
pub(super) struct Place {
    app: App,
    settings: Settings,
    generation: u64,
    destination: Destination,
    shop: ShopFolder,
    key: RecoveryKey,
}

/// Returns whether all is in step.
async fn look(app: &App) -> Result<bool> {
    let (settings, files) = app.read(|db| Ok((Settings::load(db)?, Stored::all(db)?))).await?;
    let Some(settings) = settings.filter(|_| !files.is_empty()) else { return Ok(true) };
    let place = Place::of(app, settings).await?;
    let (copied, mut is_done) = (place.copied().await?, true);
    for file in &files {
        let is_copied = copied.iter().any(|upload| upload.sha256 == file.sha256);
        if is_copied && file.is_present(&app.config) {
            continue;
        }
        let synced = place.sync(file).await;
        let failure =
            synced.as_ref().err().map(|it| format!("{}: {}", file.label, it.public_message()));
        place.note(file, move |db, id| db.update("offsite_uploads", id, columns![failure])).await?;
        match synced {
            Err(error) if error.kind == Kind::Upstream => return Err(error),
            // Trying again soon would not mend damage, and may cost a whole download.
            Err(error) => is_done &= error.kind == Kind::Conflict,
            Ok(is_whole) => is_done &= is_whole,
        }
    }
    Ok(is_done)
}

impl Place {
    pub async fn of(app: &App, settings: Settings) -> Result<Self> {
        Ok(Self {
            app: app.clone(),
            generation: app.read(|db| Progress::load(db)).await?.generation,
            destination: settings.destination(&app.vault)?,
            shop: settings.folder(),
            key: settings.recovery_key(&app.vault)?,
            settings,
        })
    }

    fn copy_of<'a>(&'a self, file: &'a Stored) -> FileCopy<'a> {
        FileCopy::of(&self.destination, &self.shop, &self.key, file)
    }

    async fn copied(&self) -> Result<Vec<Upload>> {
        let key_id = self.key.id();
        self.app
            .read(move |db| Select::all().only("is_whole").with("key_id = ?", key_id).fetch(db))
            .await
    }

    async fn note(
        &self,
        file: &Stored,
        change: impl FnOnce(&Db<'_>, String) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let row = (self.copy_of(file).folder, file.sha256.clone(), self.key.id());
        let noted = self.app.write(move |tx| {
            let sql = "INSERT OR IGNORE INTO offsite_uploads (id, sha256, key_id) VALUES (?, ?, ?)";
            tx.run(sql, (&row.0, row.1, row.2))?;
            change(tx, row.0)
        });
        noted.await
    }

    /// Waits while the database has anything to send. A busy shop always has something, so there it
    /// is enough that the copy keeps up. Returns false once the settings have changed, or hold.
    async fn gets_turn(&self) -> Result<bool> {
        for waited in 0.. {
            let read = |db: &Db<'_>| Ok((Progress::checked(db)?, Change::is_any(db, false)?));
            let (progress, has_changes) = self.app.read(read).await?;
            if progress.generation != self.generation || progress.hold.is_some() {
                break;
            }
            let is_late = |since| self.app.clock.now() - since > 2;
            let keeps_up =
                progress.failure.is_none() && !progress.behind_since.is_some_and(is_late);
            if progress.run.is_some_and(|run| run.has_state)
                && keeps_up
                && (!has_changes || waited > 2)
            {
                return Ok(true);
            }
            tokio::time::sleep(POLL).await;
        }
        Ok(false)
    }

    /// Returns whether the file is now whole in both places.
    async fn sync(&self, file: &Stored) -> Result<bool> {
        let (copy, config) = (self.copy_of(file), &self.app.config);
        if !file.is_present(config) {
            copy.fetch(config).await?.keep()?;
        }
        if !self.gets_turn().await? {
            return Ok(false);
        }
        if let Some(chunks) = copy.lacking().await? {
            let (checked, config_now) = (file.clone(), config.clone());
            if !background::spawn(move || Ok(checked.is_intact(&config_now))).await? {
                return Err(Error::conflict("it is damaged in the data folder; upload it again"));
            }
            self.note(file, |db, id| db.update("offsite_uploads", id, columns![is_own: true]))
                .await?;
            for number in chunks {
                if !self.gets_turn().await? {
                    return Ok(false);
                }
                self.destination.check_disk(config, self.settings.is_same_disk)?;
                copy.send_chunk(config, number).await?;
            }
            copy.mark_whole().await?;
        }
        self.note(file, |db, id| db.update("offsite_uploads", id, columns![is_whole: true]))
            .await?;
        Ok(true)
    }

    /// Lists every file, and reads one of them whole. One that fails is sent again.
    pub async fn prove(&self) -> Result<()> {
        let (mut files, copied) =
            (self.app.read(|db| Stored::all(db)).await?, self.copied().await?);
        files.retain(|file| copied.iter().any(|upload| upload.sha256 == file.sha256));
        let chosen = rand::random_range(0..files.len().max(1));
        for (index, file) in files.iter().enumerate() {
            let copy = self.copy_of(file);
            let is_damaged = match copy.lacking().await? {
                None if index == chosen => match copy.fetch(&self.app.config).await {
                    Err(error) if error.kind == Kind::Upstream => return Err(error),
                    // Without room to read it, the listing has to do.
                    read => read.is_err_and(|error| error.kind == Kind::Conflict),
                },
                lacking => lacking.is_some(),
            };
            if is_damaged && file.is_present(&self.app.config) {
                tracing::error!(
                    file = file.label,
                    "its off-site copy is damaged, and is sent again"
                );
                file_copy::remove(&self.destination, &copy.folder).await?;
                self.note(file, |db, id| {
                    db.update("offsite_uploads", id, columns![is_whole: false])
                })
                .await?;
            }
        }
        Ok(())
    }

    /// Removes what this server has sent, and no state since `oldest` needs.
    pub async fn prune(&self, oldest: Time) -> Result<()> {
        let key_id = self.key.id();
        let unneeded = self.app.write(move |tx| {
            let sql = format!(
                "UPDATE offsite_uploads
                 SET unneeded_since =
                     iif(key_id = ? AND {IS_NEEDED}, NULL, ifnull(unneeded_since, ?))"
            );
            tx.run(&sql, (key_id, tx.now))?;
            Select::<Upload>::all().with("unneeded_since < ?", oldest).fetch(tx)
        });
        for Upload { id, is_own, .. } in unneeded.await? {
            // Forgotten first, so that it is sent anew if a release has it again meanwhile.
            let forgotten = id.clone();
            self.app
                .write(|tx| tx.update("offsite_uploads", forgotten, columns![is_whole: false]))
                .await?;
            if is_own {
                file_copy::remove(&self.destination, &id).await?;
            }
            self.app.write(|tx| tx.delete("offsite_uploads", id)).await?;
        }
        Ok(())
    }
}
