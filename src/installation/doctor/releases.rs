//! Whether the files of releases are there, and are what was uploaded.

use std::time::{Duration, Instant};

use rand::seq::SliceRandom;

use super::Check;
use crate::platform::app::App;
use crate::platform::background;
use crate::platform::error::Result;
use crate::releases::store::Stored;

const NAME: &str = "release files";
/// A shop with many gigabytes has a random part of them read each time.
const READING_TIME: Duration = Duration::from_secs(20);

/// `None` in a shop without any.
pub async fn examine(app: &App) -> Option<Check> {
    check(app).await.unwrap_or_else(|error| Some(Check::failure(NAME, error, "Check the database")))
}

async fn check(app: &App) -> Result<Option<Check>> {
    let (mut files, config) = (app.read(|db| Stored::all(db)).await?, app.config.clone());
    let checked = background::spawn(move || {
        files.shuffle(&mut rand::rng());
        let (started, mut read, mut faults) = (Instant::now(), 0, Vec::new());
        for file in &files {
            if !file.is_present(&config) {
                faults.push(format!("{} is missing or cut short", file.label));
            } else if started.elapsed() < READING_TIME {
                read += 1;
                faults.extend(
                    (!file.is_intact(&config)).then(|| format!("{} is damaged", file.label)),
                );
            }
        }
        let (total, count) = (files.len(), faults.len());
        faults.truncate(5);
        Ok(match count {
            _ if total == 0 => None,
            0 => Some(Check::ok(
                NAME,
                format_args!("all are there ({total}), and those read are intact ({read})"),
            )),
            _ => Some(Check::failure(
                NAME,
                format_args!(
                    "{count} of {total} are not as they were uploaded: {}",
                    faults.join("; ")
                ),
                "Upload the same file to its release again. Keysat fetches a missing one by \
                 itself, if the off-site copy has it",
            )),
        })
    });
    checked.await
}
