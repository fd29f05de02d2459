//! The zones of the IANA database, which is built in since a container may have none.

use jiff::tz;

use crate::platform::input::{text_type, tidy};

text_type! {
    TimeZone, zone, {"type": "string", "maxLength": 64, "examples": ["Europe/Berlin"]}
}

fn zone(text: &str) -> Result<String, String> {
    (tz::TimeZone::get(tidy(text)).ok())
        .and_then(|zone| zone.iana_name().map(str::to_owned))
        .ok_or_else(|| "must be a time zone's name, such as Europe/Berlin".into())
}

impl TimeZone {
    pub fn utc() -> Self {
        Self("UTC".into())
    }

    pub fn rules(&self) -> tz::TimeZone {
        tz::TimeZone::get(self).unwrap_or(tz::TimeZone::UTC)
    }
}
