//! Mails the seller once when selling or the off-site copy has stopped, and once when it is back.

use std::collections::{BTreeMap, BTreeSet};

use crate::backup::offsite::status::Offsite;
use crate::billing::mail::tell_of_outage;
use crate::catalog::preferences::Preferences;
use crate::catalog::profiles::Profile;
use crate::outbox::mail;
use crate::platform::app::{App, Db};
use crate::platform::clock::MINUTE;
use crate::platform::error::Result;
use crate::platform::format;
use crate::platform::settings::Setting;
use crate::providers::connections::Connection;
use crate::providers::health;

const LOOK_EVERY: i64 = 5 * MINUTE;
/// What the seller has been told of, so that a restart does not tell them again.
const TOLD: Setting<BTreeSet<String>> = Setting::named("outages");

/// What has stopped, and why.
type Outages = BTreeMap<String, String>;

fn is_wanted(db: &Db<'_>) -> Result<bool> {
    let it = Preferences::load(db)?;
    Ok(it.notify_outages && it.notify_email.is_some() && mail::is_set_up(db)?)
}

async fn find(app: &App) -> Result<Outages> {
    let mut found = Outages::new();
    let copy = app.read(Offsite::of).await?;
    if copy.is_late() {
        let why = copy.problem.as_deref().map(format::sentence).unwrap_or_default();
        found.insert("The off-site copy".into(), format!("It is {}. {why}", copy.age_in_words()));
    }
    for connection in app.read(|db| Connection::live().fetch(db)).await? {
        if let Some(obstacle) = health::obstacle(app, &connection).await.filter(|it| it.blocks) {
            let id = connection.merchant_profile_id;
            let seller = app.read(move |db| Profile::named_or_default(db, id)).await?.name;
            let why = [&obstacle.problem, obstacle.remedy].map(format::sentence).join(" ");
            found.insert(format!("Selling for {seller} through {}", connection.kind.name()), why);
        }
    }
    Ok(found)
}

/// Only what `earlier` had too counts, so that a restart of BTCPay sends no mail.
async fn look(app: &App, earlier: &Outages) -> Result<Outages> {
    if !app.read(is_wanted).await? {
        return Ok(Outages::new());
    }
    let (found, told) = (find(app).await?, app.read(|db| TOLD.get(db)).await?.unwrap_or_default());
    let mut lasting = found.clone();
    lasting.retain(|what, _| earlier.contains_key(what) || told.contains(what));
    if !lasting.keys().eq(&told) {
        let written = app.write(move |tx| {
            for (what, why) in lasting.iter().filter(|(what, _)| !told.contains(*what)) {
                tell_of_outage(tx, format!("{what} has stopped"), why.clone())?;
            }
            for what in told.iter().filter(|what| !lasting.contains_key(*what)) {
                let text = "Keysat no longer finds a fault there.".into();
                tell_of_outage(tx, format!("{what} is back"), text)?;
            }
            TOLD.set(tx, &lasting.into_keys().collect())
        });
        written.await?;
    }
    Ok(found)
}

/// Runs until it is dropped.
pub async fn run(app: App) {
    let mut found = Outages::new();
    loop {
        app.clock.sleep_until(app.clock.now() + LOOK_EVERY).await;
        match look(&app, &found).await {
            Ok(now) => found = now,
            Err(error) => tracing::error!(%error, "cannot look for outages"),
        }
    }
}
