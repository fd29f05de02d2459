//! The appcast of Sparkle and WinSparkle. The channel is chosen here, since WinSparkle knows none.

use askama::Template;

use crate::platform::download::Download;
use crate::platform::error::{Error, Result};
use crate::platform::input::Slug;
use crate::platform::{format, markdown};
use crate::releases::offers::Wanted;
use crate::releases::rights::Access;
use crate::releases::signatures::Signature;
use crate::releases::{Arch, Holder, Os, Release, ReleaseFile};

pub const MEDIA_TYPE: &str = "application/rss+xml; charset=utf-8";
const FOR_MACOS: &[&str] = &[".zip", ".dmg", ".tar.xz", ".tar.gz", ".tar.bz2", ".aar", ".pkg"];
const FOR_WINDOWS: &[&str] = &[".exe", ".msi"];
/// Each `sparkle:os`, and its files. Both updaters would take an item that names none.
const TARGETS: [(&str, Os, Option<Arch>, &[&str]); 5] = [
    ("macos", Os::Macos, None, FOR_MACOS),
    ("windows-x64", Os::Windows, Some(Arch::X86_64), FOR_WINDOWS),
    ("windows-arm64", Os::Windows, Some(Arch::Aarch64), FOR_WINDOWS),
    ("windows-x86", Os::Windows, Some(Arch::I686), FOR_WINDOWS),
    ("windows", Os::Windows, Some(Arch::Universal), FOR_WINDOWS),
];

#[derive(Template)]
#[template(path = "appcast.xml")]
struct Appcast<'a> {
    title: &'a str,
    items: Vec<Item<'a>>,
}

struct Item<'a> {
    release: &'a Release,
    file: ReleaseFile,
    os: &'static str,
    url: String,
}

pub async fn appcast(holder: Holder, slug: Slug, wanted: Wanted) -> Result<Download> {
    let written = holder.read(slug, move |shelf| {
        let (all, mut items) = (shelf.all(wanted.channel.as_deref())?, Vec::new());
        for (name, os, arch, endings) in TARGETS {
            let fits = |file: &ReleaseFile| {
                wanted.fits(file)
                    && wanted.os.is_none_or(|it| it == os)
                    && file.os.runs_on(os)
                    && arch.is_none_or(|it| it == file.arch)
                    && file.name.ending_among(endings).is_some()
                    && !file.signature.as_ref().is_some_and(Signature::is_for_tauri)
            };
            let Some((release, files)) = shelf.newest(&all, Access::Granted, fits)? else {
                continue;
            };
            let best = files.into_iter().min_by_key(|it| {
                (it.signature.is_none(), it.os, it.arch, it.name.ending_among(endings))
            });
            items.extend(best.map(|file| Item {
                url: shelf.url_of(release, &file),
                release,
                file,
                os: name,
            }));
        }
        // WinSparkle may take the first item that fits.
        items.sort_by_key(|item| std::cmp::Reverse(item.release.version.rank()));
        let xml =
            Appcast { title: &shelf.product.name, items }.render().map_err(Error::internal)?;
        Ok(Download::text(MEDIA_TYPE, xml.replace(super::is_noncharacter, "")))
    });
    written.await
}
