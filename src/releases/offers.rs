//! Releases as buyers and their apps see them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::holder::Shelf;
use super::rights::Access;
use super::{Arch, Build, Holder, Os, Release, ReleaseFile, Version};
use crate::platform::clock::Time;
use crate::platform::db::Page;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::input::{Markdown, Paging, Slug};

const RELEASES_ON_A_PAGE: usize = 20;

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct Wanted {
    /// Its releases count beside the stable ones.
    pub channel: Option<Slug>,
    /// Only the files for this system, and only releases that have one.
    pub os: Option<Os>,
    pub arch: Option<Arch>,
}

impl Wanted {
    pub(super) fn fits(&self, file: &ReleaseFile) -> bool {
        self.os.is_none_or(|os| file.os.runs_on(os))
            && self.arch.is_none_or(|arch| file.arch.runs_on(arch))
    }
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct LatestQuery {
    channel: Option<Slug>,
    os: Option<Os>,
    arch: Option<Arch>,
    /// The version that the app has.
    current_version: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct OfferedFile {
    #[serde(flatten)]
    pub file: ReleaseFile,
    /// Needs no header and holds no key. Unless the release is public, it works for a day.
    url: String,
    #[serde(skip)]
    pub path: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct OfferedRelease {
    pub version: Version,
    channel: Slug,
    build: Option<Build>,
    pub released_at: Option<Time>,
    pub notes: Markdown,
    pub files: Vec<OfferedFile>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct LatestRelease {
    /// Null if every release needs a renewal.
    version: Option<Version>,
    /// Whether it is higher than `current_version`.
    is_newer: bool,
    channel: Option<Slug>,
    build: Option<Build>,
    released_at: Option<Time>,
    notes: Markdown,
    files: Vec<OfferedFile>,
    /// The highest version, if it is newer and the license has to be renewed for it.
    renewal_needed_for: Option<Version>,
}

impl Shelf<'_> {
    fn offer(&self, release: &Release, files: Vec<ReleaseFile>) -> OfferedRelease {
        let offered = |file| OfferedFile {
            url: self.url_of(release, &file),
            path: self.path_of(release, &file),
            file,
        };
        let files = files.into_iter().map(offered).collect();
        let Release { version, channel, build, released_at, notes, .. } = release.clone();
        OfferedRelease { version, channel, build, released_at, notes, files }
    }

    /// The highest version that a renewal would bring, if it is above all of `held`.
    fn renewal_for(
        &self,
        all: &[Release],
        wanted: &Wanted,
        held: &[&str],
    ) -> Result<Option<Version>> {
        let found = self.newest(all, Access::NeedsRenewal, |file| wanted.fits(file))?;
        let version = found.map(|(release, _)| release.version.clone());
        Ok(version.filter(|version| held.iter().all(|held| version.is_newer_than(held))))
    }

    fn granted<'r>(
        &'r self,
        all: &'r [Release],
        fits: impl Fn(&ReleaseFile) -> bool + 'r,
    ) -> impl Iterator<Item = Result<OfferedRelease>> + 'r {
        all.chunks(1).filter_map(move |one| {
            let found = self.newest(one, Access::Granted, &fits).transpose()?;
            Some(found.map(|(release, files)| self.offer(release, files)))
        })
    }
}

pub async fn latest(holder: Holder, slug: Slug, query: LatestQuery) -> Result<LatestRelease> {
    let LatestQuery { channel, os, arch, current_version } = query;
    let found = holder.read(slug, move |shelf| {
        let (wanted, current) = (Wanted { channel, os, arch }, current_version.unwrap_or_default());
        if !current.is_empty() && Version::of_app(&current).is_none() {
            return Err(Error::invalid("current_version", "must be SemVer, such as 1.4.0"));
        }
        let all = shelf.all(wanted.channel.as_deref())?;
        let newest = shelf.granted(&all, |file| wanted.fits(file)).next().transpose()?;
        let version = newest.as_ref().map(|it| it.version.clone());
        let held = [&current, version.as_deref().unwrap_or_default()];
        let renewal_needed_for = shelf.renewal_for(&all, &wanted, &held)?;
        if newest.is_none() && renewal_needed_for.is_none() {
            return Err(Error::not_found("release for this license and this system"));
        }
        let is_newer = version.as_ref().is_some_and(|it| it.is_newer_than(&current));
        let (channel, build, released_at, notes, files) = newest
            .map(|it| (Some(it.channel), it.build, it.released_at, it.notes, it.files))
            .unwrap_or_default();
        Ok(LatestRelease {
            version,
            is_newer,
            channel,
            build,
            released_at,
            notes,
            files,
            renewal_needed_for,
        })
    });
    found.await
}

pub async fn list(
    holder: Holder,
    slug: Slug,
    wanted: Wanted,
    paging: Paging,
) -> Result<Page<OfferedRelease>> {
    let listed = holder.read(slug, move |shelf| {
        let all = shelf.all(wanted.channel.as_deref())?;
        let (mut items, mut total) = (Vec::new(), 0);
        for release in shelf.granted(&all, |file| wanted.fits(file)) {
            let is_on_page = (0..paging.limit()).contains(&(total - paging.offset()));
            items.extend(is_on_page.then_some(release?));
            total += 1;
        }
        Ok(Page { items, total })
    });
    listed.await
}

/// What a shop page offers.
#[derive(Default)]
pub struct Downloads {
    /// The highest release, and the highest for each system that it lacks. The visitor's is first.
    pub newest: Vec<OfferedRelease>,
    pub older: Vec<OfferedRelease>,
    pub renewal_needed_for: Option<Version>,
    pub own_system: Option<Os>,
}

impl Downloads {
    fn of(shelf: &Shelf<'_>, own_system: Option<Os>) -> Result<Self> {
        let (all, mut covered) = (shelf.all(None)?, Vec::new());
        let (mut newest, mut older) = (Vec::<OfferedRelease>::new(), Vec::new());
        let is_foreign = |it: &OfferedFile| Some(it.file.os) != own_system;
        for release in shelf.granted(&all, |it| !it.name.is_for_updaters()).take(RELEASES_ON_A_PAGE)
        {
            let mut release = release?;
            release.files.sort_by_key(|it| (is_foreign(it), it.file.os, it.file.arch));
            if release.files.iter().all(|it| covered.contains(&it.file.os)) {
                older.push(release);
                continue;
            }
            release.files.retain(|it| !covered.contains(&it.file.os));
            covered.extend(release.files.iter().map(|it| it.file.os));
            newest.push(release);
        }
        let held: Vec<_> = newest.iter().map(|it| &*it.version).collect();
        let renewal_needed_for = shelf.renewal_for(&all, &Wanted::default(), &held)?;
        newest.sort_by_key(|release| release.files.iter().all(is_foreign));
        Ok(Self { newest, older, renewal_needed_for, own_system })
    }

    /// Empty for a key that gets nothing.
    pub async fn for_page(holder: Holder, slug: Slug, own_system: Option<Os>) -> Result<Self> {
        match holder.read(slug, move |shelf| Self::of(shelf, own_system)).await {
            Err(error) if error.is_refusal() || error.kind == Kind::Unauthorized => {
                Ok(Self::default())
            }
            found => found,
        }
    }
}
