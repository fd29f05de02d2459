//! The generic provider of electron-updater.

use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::platform::download::Download;
use crate::platform::error::{Error, Result};
use crate::platform::input::Slug;
use crate::platform::markdown;
use crate::releases::offers::Wanted;
use crate::releases::rights::Access;
use crate::releases::{Arch, Holder, Os, ReleaseFile};

/// It is JSON, which is YAML too.
pub const MEDIA_TYPE: &str = "application/json";

#[derive(Debug, Deserialize, ToSchema)]
pub struct ElectronPath {
    slug: Slug,
    /// Such as `latest.yml`, `beta-mac.yml` or `latest-linux-arm64.yml`.
    #[schema(examples("latest.yml"))]
    manifest: String,
}

/// It adds `noCache`.
#[derive(Debug, Deserialize, ToSchema)]
pub struct AnyQuery {}

/// And the endings of the files that it can install.
fn wanted_by(manifest: &str) -> Option<(Wanted, &'static [&'static str])> {
    let name = manifest.strip_suffix(".yml")?;
    let (channel, os, arch, endings): (_, _, _, &[_]) = match name.rsplit_once("-linux") {
        Some((channel, rest)) => {
            let arch =
                if rest.is_empty() { Arch::X86_64 } else { Arch::called(rest.strip_prefix('-')?)? };
            (channel, Os::Linux, Some(arch), &[".appimage", ".deb", ".rpm", ".pacman"])
        }
        None => match name.strip_suffix("-mac") {
            Some(channel) => (channel, Os::Macos, None, &[".zip"]),
            None => (name, Os::Windows, None, &[".exe"]),
        },
    };
    Some((Wanted { channel: Some(channel.parse().ok()?), os: Some(os), arch }, endings))
}

pub async fn manifest(holder: Holder, path: ElectronPath, _: AnyQuery) -> Result<Download> {
    let (wanted, endings) =
        wanted_by(&path.manifest).ok_or_else(|| Error::not_found("manifest"))?;
    let written = holder.read(path.slug, move |shelf| {
        let all = shelf.all(wanted.channel.as_deref())?;
        let fits = |it: &ReleaseFile| wanted.fits(it) && it.name.ending_among(endings).is_some();
        let (release, mut files) = (shelf.newest(&all, Access::Granted, fits)?)
            .ok_or_else(|| Error::not_found("release for this license and this system"))?;
        // It takes a name that has its own architecture, or else the first.
        files.sort_by_key(|file| (file.name.ending_among(endings), file.arch));
        let entry = |file: &ReleaseFile| {
            let url = shelf.url_of(release, file);
            let mut entry = json!({"url": url, "sha512": file.sha512, "size": file.size});
            if let Some(size) = file.block_map_size {
                entry["blockMapSize"] = size.into();
            }
            entry
        };
        let manifest = json!({
            "version": release.version,
            "files": files.iter().map(entry).collect::<Value>(),
            "releaseDate": release.released_at,
            "releaseNotes": markdown::to_html(&release.notes).replace(super::is_noncharacter, ""),
        });
        Ok(Download::text(MEDIA_TYPE, format!("{manifest:#}\n")))
    });
    written.await
}
