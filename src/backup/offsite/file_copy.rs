//! One file of a release at the destination: a folder of encrypted chunks, and a mark once it is
//! whole.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::RecoveryKey;
use super::destination::Destination;
use super::shop_folder::ShopFolder;
use crate::platform::background;
use crate::platform::config::Config;
use crate::platform::error::{Error, Result};
use crate::releases::store::{self, Arrived, Arriving, Stored};

const CHUNK_BYTES: u64 = 4 << 20;
const WHOLE: &str = "whole";

pub struct FileCopy<'a> {
    pub destination: &'a Destination,
    pub key: &'a RecoveryKey,
    pub file: &'a Stored,
    pub folder: String,
}

fn chunk_name(number: u64) -> String {
    format!("{number:06}.age")
}

/// Removes the mark first, so that what is left of an interrupted removal is not believed.
pub async fn remove(destination: &Destination, folder: &str) -> Result<()> {
    destination.delete(&format!("{folder}/{WHOLE}")).await?;
    for name in destination.list(folder).await?.files {
        destination.delete(&format!("{folder}/{name}")).await?;
    }
    destination.delete(folder).await
}

impl<'a> FileCopy<'a> {
    /// The folder's name is keyed, so that the destination cannot tell which program it holds.
    pub fn of(
        destination: &'a Destination,
        shop: &ShopFolder,
        key: &'a RecoveryKey,
        file: &'a Stored,
    ) -> Self {
        let folder = format!("{}/files/{}", shop.0, &key.text().sign(file.sha256.as_bytes())[..32]);
        Self { destination, key, file, folder }
    }

    fn path(&self, name: &str) -> String {
        format!("{}/{name}", self.folder)
    }

    fn chunks(&self) -> std::ops::Range<u64> {
        0..self.file.size.div_ceil(CHUNK_BYTES)
    }

    /// The chunks to send, or `None` if it is whole. The last one that is there may be cut off.
    pub async fn lacking(&self) -> Result<Option<std::ops::Range<u64>>> {
        let names = self.destination.list(&self.folder).await?.files;
        let first_gap = self.chunks().find(|number| !names.contains(&chunk_name(*number)));
        let is_whole = first_gap.is_none() && names.iter().any(|name| name == WHOLE);
        let end = self.chunks().end;
        Ok((!is_whole).then(|| first_gap.unwrap_or(end).saturating_sub(1)..end))
    }

    pub async fn send_chunk(&self, config: &Config, number: u64) -> Result<()> {
        let (path, key, start) =
            (store::path(config, &self.file.sha256), self.key.clone(), number * CHUNK_BYTES);
        let length = CHUNK_BYTES.min(self.file.size - start).try_into().map_err(Error::internal)?;
        let sealed = background::spawn(move || {
            let mut chunk = vec![0; length];
            File::open(path)?.read_exact_at(&mut chunk, start)?;
            key.encrypt(&chunk)
        });
        self.destination.put(&self.path(&chunk_name(number)), sealed.await?).await
    }

    pub async fn mark_whole(&self) -> Result<()> {
        self.destination.put(&self.path(WHOLE), Vec::new()).await
    }

    /// Into the data folder. A conflict if the destination lacks any of it, or has altered it.
    pub async fn fetch(&self, config: &Config) -> Result<Arrived> {
        let damaged = |how| Error::conflict(format_args!("the off-site copy of it {how}"));
        store::check_room(config, self.file.size)?;
        let mut arriving = Arriving::new(config, &store::folder(config))?;
        for number in self.chunks() {
            let sealed = self.destination.get(&self.path(&chunk_name(number))).await?;
            let (sealed, key) =
                (sealed.ok_or_else(|| damaged("is missing or not whole"))?, self.key.clone());
            let added = background::spawn(move || {
                let chunk =
                    key.decrypt(&sealed).ok_or_else(|| damaged("is cut short or altered"))?;
                arriving.add(&chunk).map(|()| arriving)
            });
            arriving = added.await?;
        }
        let arrived = background::spawn(|| arriving.finish()).await?;
        (arrived.sha256 == self.file.sha256)
            .then_some(arrived)
            .ok_or_else(|| damaged("has been altered"))
    }
}
