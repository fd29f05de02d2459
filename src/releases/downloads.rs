//! Deciding, at each request, whether a file is sent and which parts of it.

use std::fs::File;
use std::ops::Range;

use http_range::{HttpRange, HttpRangeParseError};
use serde::Deserialize;
use utoipa::ToSchema;

pub use super::allowance::Credit;
use super::allowance::{Account, daily_bytes};
use super::holder::{Shelf, needs_key};
use super::rights::Access;
use super::{Allowances, FileName, Holder, Release, ReleaseFile, links, store};
use crate::platform::db::Execute;
use crate::platform::error::{Error, Result};
use crate::platform::input::{Seats, Slug};

/// electron-updater asks for up to 1,000 at once.
const MAX_RANGES: usize = 2000;
/// Each part has a header of about this size, which the allowance must count.
const PART_BYTES: u64 = 128;

#[derive(Debug, Deserialize, ToSchema)]
pub struct FilePath {
    slug: Slug,
    /// A version, or `latest` for the highest stable one that has a file of this name.
    version: String,
    name: FileName,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct FileQuery {
    /// From a file's `url`, in place of the license key.
    token: Option<String>,
}

/// A holder, with the headers that ask for a part.
pub struct Fetcher {
    pub holder: Holder,
    pub range: Option<String>,
    pub if_range: Option<String>,
}

#[derive(Debug, PartialEq)]
pub enum Parts {
    Whole,
    /// In the order asked for and never merged, since electron-updater reads no part's header.
    These(Vec<Range<u64>>),
    BeyondTheEnd,
}

impl Parts {
    /// A header that makes no sense is ignored, as is one that asks for more than the whole.
    fn asked(range: &str, size: u64) -> Self {
        match HttpRange::parse(range, size) {
            Err(HttpRangeParseError::NoOverlap) => Self::BeyondTheEnd,
            Ok(all) if all.iter().any(|it| it.length == 0) => Self::BeyondTheEnd,
            Ok(all)
                if (1..=MAX_RANGES).contains(&all.len())
                    && all.iter().map(|it| it.length).sum::<u64>() <= size =>
            {
                Self::These(all.iter().map(|it| it.start..it.start + it.length).collect())
            }
            _ => Self::Whole,
        }
    }

    fn cost(&self, size: u64) -> u64 {
        match self {
            Self::Whole => size,
            Self::These(ranges) => {
                let headers = PART_BYTES * (ranges.len() as u64 - 1);
                (ranges.iter().map(|it| it.end - it.start).sum::<u64>() + headers).min(size)
            }
            Self::BeyondTheEnd => 0,
        }
    }
}

pub struct Delivery {
    pub name: FileName,
    pub etag: String,
    pub size: u64,
    pub parts: Parts,
    pub file: File,
    pub credit: Credit,
}

fn find(shelf: &Shelf<'_>, path: &FilePath) -> Result<ReleaseFile> {
    let missing = || Error::not_found("file in a published release");
    if path.version == "latest" {
        let all = shelf.all(None)?;
        let found = shelf.newest(&all, Access::Granted, |file| file.name == path.name)?;
        return found.and_then(|(_, mut files)| files.pop()).ok_or_else(missing);
    }
    let release = Release::published(shelf.product.id).with("version = ?", &path.version);
    let release = release.first(shelf.db)?.ok_or_else(missing)?;
    match shelf.access(&release) {
        Access::Granted => release.files().with("name = ?", &path.name).one(shelf.db, "file"),
        Access::NotOffered => Err(missing()),
        Access::NeedsLicense => Err(needs_key()),
        Access::NeedsEntitlement => Err(Error::forbidden("this release is for another tier")),
        Access::NeedsRenewal => {
            Err(Error::forbidden("this release is newer than the license's updates; renew it"))
        }
    }
}

pub async fn fetch(fetcher: Fetcher, path: FilePath, query: FileQuery) -> Result<Delivery> {
    let Fetcher { holder, range, if_range } = fetcher;
    let (by_key, client) = (holder.license().await?, holder.visitor.client());
    let delivery = holder.visitor.app.read(move |db| {
        let license = match (by_key, query.token) {
            (None, Some(token)) => Some(links::license_of(db, &token)?),
            (license, _) => license,
        };
        let shelf = Shelf::of(db, &path.slug, license)?;
        let found = find(&shelf, &path)?;
        store::check_present(&db.app.config, &found)?;
        let file = File::open(store::path(&db.app.config, &found.sha256))?;
        let (size, etag) = (found.size.unsigned_abs(), format!("\"{}\"", found.sha256));
        let range = range.filter(|_| if_range.is_none_or(|tag| tag == etag));
        let parts = range.map_or(Parts::Whole, |range| Parts::asked(&range, size));
        let credit = shelf.charge(client, parts.cost(size))?;
        Ok(Delivery { name: found.name, etag, size, parts, file, credit })
    });
    delivery.await
}

impl Shelf<'_> {
    fn charge(&self, client: std::net::IpAddr, bytes: u64) -> Result<Credit> {
        let sql = "SELECT max(size) FROM releases JOIN release_files ON release_id = releases.id
                   WHERE product_id = ? AND status = 'published'";
        let largest = self.db.value::<i64>(sql, [self.product.id])?.unsigned_abs();
        let by_client = Account::Client(self.product.id, client);
        let (accounts, seats) = match &self.license {
            None => (vec![by_client], Seats::ONE),
            Some(trial) if trial.is_trial => {
                (vec![Account::License(trial.id), by_client], Seats::ONE)
            }
            Some(license) => (vec![Account::License(license.id)], license.max_machines),
        };
        let app = self.db.app;
        app.state::<Allowances>().take(
            &accounts,
            bytes,
            daily_bytes(largest, seats),
            app.clock.elapsed(),
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn any_header_asks_for_parts_of_the_file_and_no_more(
            header in "bytes=((([0-9]{0,2}|18446744073709551615)-?){2}(, ?)?){0,5}",
            size in 1..100_u64,
        ) {
            let parts = Parts::asked(&header, size);
            prop_assert!(parts.cost(size) <= size);
            if let Parts::These(ranges) = parts {
                prop_assert!(ranges.iter().all(|it| it.start < it.end && it.end <= size));
            }
        }
    }
}
