//! A check-up that says what is wrong and what to do about it. It works on a broken installation
//! too.

mod files;
mod offsite;
mod payments;
mod releases;
mod service;

use std::fmt::Display;

use serde::Serialize;

use crate::platform::clock::Clock;
use crate::platform::config::Config;
use crate::platform::input::text_enum;

text_enum! {
    pub enum Health {
        Ok = "ok",
        Warning = "warning",
        Failure = "failure",
    }
}

text_enum! {
    /// A part that is quick enough to be checked every minute.
    pub enum Area {
        Payments = "payments",
        Offsite = "offsite",
    }
}

#[derive(Debug, Serialize)]
pub struct Check {
    pub name: String,
    pub status: Health,
    pub finding: String,
    pub remedy: Option<String>,
}

impl Check {
    fn ok(name: impl Display, finding: impl Display) -> Self {
        Self {
            name: name.to_string(),
            status: Health::Ok,
            finding: finding.to_string(),
            remedy: None,
        }
    }

    fn warning(name: impl Display, finding: impl Display, remedy: impl Display) -> Self {
        Self {
            status: Health::Warning,
            remedy: Some(remedy.to_string()),
            ..Self::ok(name, finding)
        }
    }

    fn failure(name: impl Display, finding: impl Display, remedy: impl Display) -> Self {
        Self { status: Health::Failure, ..Self::warning(name, finding, remedy) }
    }
}

pub async fn examine(config: Config, only: Option<Area>) -> Vec<Check> {
    let mut checks = Vec::new();
    if only.is_none() || !config.db_path.exists() {
        checks = files::examine(&config);
    }
    // Opening could change what is broken, and would create what is missing.
    if checks.iter().any(|check| check.status == Health::Failure && check.name != files::DISK) {
        return checks;
    }
    match super::open(config, Clock::system()) {
        Ok(app) => {
            if only.is_none() {
                checks.extend(service::examine(&app).await);
                checks.extend(releases::examine(&app).await);
            }
            if only != Some(Area::Payments) {
                checks.extend(offsite::examine(&app).await);
            }
            if only != Some(Area::Offsite) {
                checks.extend(payments::examine(&app).await);
            }
            app.close().await;
        }
        Err(error) => checks.push(Check::failure(
            "start",
            format_args!("{error:#}"),
            "Keysat will not start until this is mended",
        )),
    }
    checks
}
