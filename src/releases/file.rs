use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use utoipa::ToSchema;

use super::signatures::Signature;
use super::{Arch, Os};
use crate::platform::db::record;
use crate::platform::input::{is_invisible, text_type};

const MAX_NAME_BYTES: usize = 200;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

text_type! {
    /// What the buyer's disk will call it. It is never part of a path on ours.
    FileName, file_name, {
        "type": "string", "minLength": 1, "maxLength": MAX_NAME_BYTES,
        "examples": ["PixelPaint-1.4.0.dmg"],
    }
}

fn file_name(text: &str) -> Result<String, String> {
    let is_misleading = |c: char| c.is_control() || is_invisible(c) || matches!(c, '/' | '\\');
    if text.len() > MAX_NAME_BYTES || text.trim_matches(['.', ' ']).is_empty() {
        return Err(format!("must be a file's name of 1 to {MAX_NAME_BYTES} bytes"));
    }
    if text.contains(is_misleading) {
        return Err("must hold no slash, and no control or invisible character".into());
    }
    Ok(text.to_owned())
}

impl FileName {
    /// For a URL's path, or a header.
    pub fn encoded(&self) -> String {
        utf8_percent_encode(self, ESCAPED).to_string()
    }

    /// The place of the first of the lower-case `endings` that it has.
    pub fn ending_among(&self, endings: &[&str]) -> Option<usize> {
        let name = self.to_lowercase();
        endings.iter().position(|ending| name.ends_with(ending))
    }

    /// Whether only an updater has a use for it.
    pub fn is_for_updaters(&self) -> bool {
        self.ending_among(&[".blockmap", "appcast.xml"]).is_some()
    }
}

record! {
    #[derive(Debug, Clone, Serialize, ToSchema)]
    pub struct ReleaseFile in "release_files" {
        pub name: FileName,
        pub os: Os,
        pub arch: Arch,
        pub size: i64,
        /// In hex.
        pub sha256: String,
        /// In base64, for electron-updater, as is the size of an AppImage's block map.
        #[serde(skip)]
        pub(super) sha512: String,
        #[serde(skip)]
        pub(super) block_map_size: Option<i64>,
        pub signature: Option<Signature>,
    }
}
