use std::cmp::Ordering;

use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::platform::input::{text_type, tidy};

const MAX_LENGTH: usize = 100;

text_type! {
    Version, version, {
        "type": "string", "maxLength": MAX_LENGTH, "description": "SemVer.",
        "examples": ["1.4.0", "2.0.0-beta.1"],
    }
}

text_type! {
    /// What Sparkle compares, as `CFBundleVersion` has it.
    Build, build, {"type": ["string", "integer"], "maxLength": MAX_LENGTH, "examples": ["140"]}
}

fn version(text: &str) -> Result<String, String> {
    let parsed = semver::Version::parse(tidy(text)).ok().filter(|_| text.len() <= MAX_LENGTH);
    parsed.map(|version| version.to_string()).ok_or_else(|| {
        format!(
            "must be a SemVer version of at most {MAX_LENGTH} characters, such as 1.4.0 or \
             2.0.0-beta.1"
        )
    })
}

fn build(text: &str) -> Result<String, String> {
    let text = tidy(text);
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || ".-+".contains(c));
    if !is_plain || text.len() > MAX_LENGTH || !text.starts_with(|c: char| c.is_ascii_digit()) {
        return Err("must be a build number, such as 140 or 1.4.0.7".into());
    }
    Ok(text.to_owned())
}

impl Version {
    /// Parse it once, to sort by.
    pub fn rank(&self) -> semver::Version {
        let parsed = semver::Version::parse(self).expect("parsed when it was accepted");
        semver::Version { build: semver::BuildMetadata::EMPTY, ..parsed }
    }

    /// A `+` that was not escaped arrives as a space.
    pub fn of_app(text: &str) -> Option<semver::Version> {
        semver::Version::parse(&text.trim_start_matches('v').replace(' ', "+")).ok()
    }

    /// Whether an app of this version is behind. One whose version makes no sense is.
    pub fn is_newer_than(&self, current: &str) -> bool {
        Self::of_app(current).is_none_or(|it| self.rank().cmp_precedence(&it) == Ordering::Greater)
    }
}

/// For a field that takes a build number as JSON's number or as text.
pub(super) fn number_or_text<'de, D: Deserializer<'de>, T: for<'a> Deserialize<'a>>(
    source: D,
) -> Result<T, D::Error> {
    let value = match Value::deserialize(source)? {
        Value::Number(number) => number.to_string().into(),
        other => other,
    };
    T::deserialize(value).map_err(serde::de::Error::custom)
}
