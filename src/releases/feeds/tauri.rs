//! The dynamic update server of Tauri 2.

use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use crate::platform::download::Download;
use crate::platform::error::Result;
use crate::platform::input::Slug;
use crate::releases::offers::Wanted;
use crate::releases::rights::Access;
use crate::releases::signatures::Signature;
use crate::releases::{Arch, Holder, Os, ReleaseFile};

pub const MEDIA_TYPE: &str = "application/json";

#[derive(Debug, Deserialize, ToSchema)]
pub struct TauriPath {
    slug: Slug,
    target: Os,
    arch: Arch,
    current_version: String,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct TauriQuery {
    /// How the app was installed, such as `deb` or `nsis`.
    bundle_type: Option<String>,
    channel: Option<Slug>,
}

/// The best first. An app that does not say was not installed by a package manager.
fn endings(bundle_type: &str) -> &'static [&'static str] {
    match bundle_type {
        "deb" => &[".deb"],
        "rpm" => &[".rpm"],
        "msi" => &[".msi", ".msi.zip"],
        "nsis" => &[".exe", ".nsis.zip"],
        _ => &[".appimage", ".tar.gz", ".exe", ".nsis.zip", ".msi", ".msi.zip"],
    }
}

/// `None` if the app is up to date.
pub async fn update(
    holder: Holder,
    path: TauriPath,
    query: TauriQuery,
) -> Result<Option<Download>> {
    let wanted = Wanted { channel: query.channel, os: Some(path.target), arch: Some(path.arch) };
    let endings = endings(query.bundle_type.as_deref().unwrap_or_default());
    let written = holder.read(path.slug, move |shelf| {
        let all = shelf.all(wanted.channel.as_deref())?;
        let fits = |file: &ReleaseFile| {
            wanted.fits(file)
                && file.name.ending_among(endings).is_some()
                && file.signature.as_ref().is_some_and(Signature::is_for_tauri)
        };
        let found = shelf.newest(&all, Access::Granted, fits)?;
        let newer =
            found.filter(|(release, _)| release.version.is_newer_than(&path.current_version));
        Ok(newer.and_then(|(release, files)| {
            let file = files
                .iter()
                .min_by_key(|it| (it.name.ending_among(endings), it.arch != path.arch))?;
            let update = json!({
                "version": release.version,
                "url": shelf.url_of(release, file),
                "signature": file.signature,
                "notes": release.notes,
                "pub_date": release.released_at,
            });
            Some(Download::text(MEDIA_TYPE, update.to_string()))
        }))
    });
    written.await
}
