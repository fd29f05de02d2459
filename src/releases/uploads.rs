//! Taking a file in, a piece at a time.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::time::Duration;

use bytes::Bytes;
use data_encoding::BASE64;
use flate2::read::DeflateDecoder;
use futures_util::StreamExt;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha512};
use tokio::sync::mpsc;
use utoipa::ToSchema;

use super::signatures::{Signature, UpdateKeys};
use super::store::{self, Arrived, Arriving};
use super::{Arch, FileName, Os, Release, ReleaseFile, ReleaseStatus};
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::platform::app::{Db, Tx};
use crate::platform::background::{self, to_the_end};
use crate::platform::config::Config;
use crate::platform::db::{Done, Execute, columns};
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::ReleaseId;
use crate::platform::upload::Upload;

pub const MAX_FILE_BYTES: u64 = 8 << 30;
const MAX_FILES_A_RELEASE: i64 = 100;
const LONGEST_SILENCE: Duration = Duration::from_mins(1);

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct WhichFile {
    pub id: ReleaseId,
    pub name: FileName,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FileFacts {
    /// The default is what the name says, as for `arch`.
    pub os: Option<Os>,
    pub arch: Option<Arch>,
    pub signature: Option<Signature>,
}

fn check_size(size: u64) -> Result<()> {
    if size > MAX_FILE_BYTES {
        return Err(Error::new(Kind::TooLarge, "a file can have 8 GiB at most"));
    }
    Ok(())
}

fn never_changes() -> Error {
    Error::conflict(
        "a published file never changes, and a published release takes no new one; make a \
         new version",
    )
}

impl Release {
    /// Also after the release that had the name has been deleted.
    pub(super) fn check_unchanged(&self, db: &Db<'_>, name: &FileName, sha256: &str) -> Result<()> {
        let sql = "SELECT EXISTS (SELECT 1 FROM published_files
                   WHERE product_id = ? AND version = ? AND name = ? AND sha256 <> ?)";
        if db.value(sql, (self.product_id, &self.version, name, sha256))? {
            return Err(Error::conflict(format_args!(
                "{name} was published in {} with other contents, and a published file never \
                 changes; make a new version",
                self.version
            )));
        }
        Ok(())
    }

    /// The file that it has of that name.
    fn admit(
        &self,
        db: &Db<'_>,
        name: &FileName,
        size: Option<u64>,
    ) -> Result<Option<ReleaseFile>> {
        let held = self.files().with("name = ?", name).first(db)?;
        let may_be_same = |it: &ReleaseFile| size.is_none_or(|size| size == it.size.unsigned_abs());
        if self.status != ReleaseStatus::Draft && !held.as_ref().is_some_and(may_be_same) {
            return Err(never_changes());
        }
        if held.is_none() && self.files().count(db)? >= MAX_FILES_A_RELEASE {
            return Err(Error::conflict(format_args!(
                "a release can have {MAX_FILES_A_RELEASE} files at most"
            )));
        }
        Ok(held)
    }

    fn add(&self, tx: &Tx<'_>, file: &ReleaseFile, bytes: Arrived) -> Result<()> {
        let held = self.admit(tx, &file.name, Some(file.size.unsigned_abs()))?;
        // Tauri gives every Mac build one name, so a second machine would replace the first's.
        let is_other_build = |it: &ReleaseFile| {
            !it.arch.runs_on(file.arch) && !file.arch.runs_on(it.arch) && it.sha256 != file.sha256
        };
        if let Some(other) = held.filter(is_other_build) {
            return Err(Error::conflict(format_args!(
                "this release has another {}, for {} {}; rename one, or remove that first",
                other.name, other.os, other.arch
            )));
        }
        self.check_unchanged(tx, &file.name, &file.sha256)?;
        if self.status == ReleaseStatus::Draft {
            let sql = "DELETE FROM release_files WHERE release_id = ? AND name = ?";
            tx.run(sql, (self.id, &file.name))?;
            tx.insert(
                "release_files",
                columns![file =>
                    name, os, arch, size, sha256, sha512, signature, block_map_size,
                    release_id: self.id,
                ],
            )?;
        }
        bytes.keep()
    }
}

/// An AppImage of electron-builder ends in its deflated block map, and then that map's size.
fn block_map_size(mut file: &File) -> Option<i64> {
    let (mut size, mut start) = ([0; 4], [0; 1]);
    file.seek(SeekFrom::End(-4)).and_then(|_| file.read_exact(&mut size)).ok()?;
    let size = i64::from(u32::from_be_bytes(size));
    file.seek(SeekFrom::End(-4 - size)).ok()?;
    DeflateDecoder::new(file).read_exact(&mut start).ok()?;
    (start == *b"{").then_some(size)
}

/// Blocks. `None` among the `pieces` says that the file is whole.
fn receive(
    config: &Config,
    (name, facts, keys): (FileName, FileFacts, UpdateKeys),
    mut pieces: mpsc::Receiver<Option<Bytes>>,
) -> Result<(ReleaseFile, Arrived)> {
    let (mut arriving, mut sha512) =
        (Arriving::new(config, &store::folder(config))?, Sha512::new());
    keys.verify(facts.signature.as_ref(), &mut |check| {
        let cut = || Error::bad_request("the file was cut short");
        while let Some(piece) = pieces.blocking_recv().ok_or_else(cut)? {
            check_size(arriving.size + piece.len() as u64)?;
            arriving.add(&piece)?;
            sha512.update(&piece);
            check(&piece);
        }
        if arriving.size == 0 { Err(Error::bad_request("the file is empty")) } else { Ok(()) }
    })?;
    let size = arriving.size.cast_signed();
    let (arrived, os) = (arriving.finish()?, facts.os.unwrap_or_else(|| Os::of_file(&name)));
    let file = ReleaseFile {
        os,
        arch: facts.arch.unwrap_or_else(|| Arch::of_file(&name, os)),
        size,
        sha256: arrived.sha256.clone(),
        sha512: BASE64.encode(&sha512.finalize()),
        block_map_size: name
            .ending_among(&[".appimage"])
            .and_then(|_| block_map_size(arrived.file())),
        signature: facts.signature,
        name,
    };
    Ok((file, arrived))
}

/// Ends early if the receiver has given up.
async fn pass_on(mut upload: Upload, to: mpsc::Sender<Option<Bytes>>) -> Result<()> {
    loop {
        let next = tokio::time::timeout(LONGEST_SILENCE, upload.pieces.next()).await;
        let piece = next.map_err(|_| Error::bad_request("the upload stood still for a minute"))?;
        let piece = piece.transpose()?;
        let is_last = piece.is_none();
        if to.send(piece).await.is_err() || is_last {
            return Ok(());
        }
    }
}

/// Replaces a draft's file of that name. A published one can only be sent again as it was, which
/// brings it back if it is missing.
pub async fn upload(
    permit: Permit<can::WriteReleases>,
    WhichFile { id, name }: WhichFile,
    facts: FileFacts,
    upload: Upload,
) -> Result<ReleaseFile> {
    let (config, size) = (permit.app().config.clone(), upload.size);
    let admitted = permit.read(move |db, actor| {
        let release = Release::find(db, actor, id)?;
        check_size(size.unwrap_or_default())?;
        if name.ending_among(&[".sig"]).is_some() {
            return Err(Error::bad_request(
                "a .sig file is no download; give its text as the signature of the file it is for",
            ));
        }
        release.admit(db, &name, size)?;
        facts.signature.as_ref().map(|it| it.check_version(&release.version)).transpose()?;
        store::check_room(&db.app.config, size.unwrap_or_default())?;
        Ok((name, facts, UpdateKeys::of(db, release.product_id)?))
    });
    let (admitted, (sender, pieces)) = (admitted.await?, mpsc::channel(16));
    let received = background::spawn(move || receive(&config, admitted, pieces));
    let (passed, received) = tokio::join!(pass_on(upload, sender), received);
    let (file, bytes) = passed.and(received)?;
    to_the_end(async move {
        let name = file.name.clone();
        let held =
            permit.read(move |db, actor| Release::find(db, actor, id)?.admit(db, &name, None));
        let hashes = held.await?.iter().chain([&file]).map(|it| it.sha256.clone()).collect();
        let stored = permit.write(Action::ReleaseUpload, file, move |tx, actor, file| {
            let release = Release::find(tx, actor, id)?;
            release.add(tx, &file, bytes)?;
            let file = release.files().with("name = ?", file.name).one(tx, "file")?;
            Ok(Outcome::Changed(release.target(), file))
        });
        let stored = stored.await;
        store::drop_unused(permit.app(), hashes).await;
        stored
    })
    .await
}

pub async fn delete(permit: Permit<can::WriteReleases>, which: WhichFile) -> Result<Done> {
    to_the_end(async move {
        let deleted = permit.write(Action::ReleaseDeleteFile, which, |tx, actor, which| {
            let release = Release::find(tx, actor, which.id)?;
            let file = release.files().with("name = ?", &which.name).one(tx, "file")?;
            if release.status != ReleaseStatus::Draft {
                return Err(never_changes());
            }
            let sql = "DELETE FROM release_files WHERE release_id = ? AND name = ?";
            tx.run(sql, (release.id, &file.name))?;
            Ok(Outcome::Changed(release.target(), file.sha256))
        });
        store::drop_unused(permit.app(), vec![deleted.await?]).await;
        Ok(Done::OK)
    })
    .await
}
