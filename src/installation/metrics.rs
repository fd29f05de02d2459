//! Figures for Prometheus. No label holds anything that a buyer or a seller wrote.

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use crate::access::{Actor, Permit, can};
use crate::backup::archive;
use crate::backup::offsite::status::Offsite;
use crate::licensing::validation;
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::data_folder;
use crate::platform::db::Execute;
use crate::platform::download::Download;
use crate::platform::error::{Error, Result};
use crate::platform::input::NoFilter;

pub const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Each as its name, its help, and rows that have a `size` and the `provider` that they belong to.
type Figure = (&'static str, &'static str, &'static str);

const SINGLE: [Figure; 4] = [
    (
        "orders_needing_attention",
        "Orders that wait for the operator",
        "SELECT 1 AS size, provider FROM orders WHERE attention IS NOT NULL",
    ),
    (
        "review_items_open",
        "High-impact actions not yet reviewed",
        "SELECT 1 AS size, provider FROM review_queue WHERE acknowledged_at IS NULL",
    ),
    (
        "providers_connected",
        "Connected payment providers",
        "SELECT 1 AS size, kind AS provider FROM connections WHERE retired_at IS NULL",
    ),
    (
        "database_bytes",
        "Size of the database",
        "SELECT page_count * page_size AS size, NULL AS provider
         FROM pragma_page_count, pragma_page_size",
    ),
];

const ALLOWED: &str =
    "?1 IS NULL OR provider IS NULL OR provider IN (SELECT value FROM json_each(?1))";

/// Their rows have a `status` too.
fn by_status(actor: &Actor) -> [Figure; 3] {
    let deliveries = if actor.has_all_providers() {
        "SELECT status, size, NULL AS provider FROM webhook_deliveries_tally"
    } else {
        "SELECT status, 1 AS size, provider FROM webhook_deliveries"
    };
    [
        ("licenses", "Licenses", "SELECT status, size, NULL AS provider FROM licenses_tally"),
        ("orders", "Orders", "SELECT status, size, provider FROM orders_tally"),
        ("webhook_deliveries", "Outgoing webhooks", deliveries),
    ]
}

pub async fn report(permit: Permit<can::ReadMetrics>, _: NoFilter) -> Result<Download> {
    permit
        .read(|db, actor| {
            let mut text = String::new();
            encode(&mut text, &gather(db, actor)?).map_err(Error::internal)?;
            Ok(Download::text(MEDIA_TYPE, text))
        })
        .await
}

fn gather(db: &Db<'_>, actor: &Actor) -> Result<Registry> {
    let mut registry = Registry::with_prefix("keysat");
    let validations = Family::<[(&str, &str); 1], Counter>::default();
    for (result, count) in validation::counts(db.app) {
        validations.get_or_create(&[("result", result)]).inc_by(count);
    }
    registry.register("validations", "Validations since the boot", validations);
    for (name, help, rows) in by_status(actor) {
        let sql = format!("SELECT status, sum(size) FROM ({rows}) WHERE {ALLOWED} GROUP BY status");
        let family = Family::<[(&str, String); 1], Gauge>::default();
        for (status, count) in db.rows(&sql, [actor.providers()], |row| row.try_into())? {
            family.get_or_create(&[("status", status)]).set(count);
        }
        registry.register(name, help, family);
    }
    for (name, help, rows) in SINGLE {
        let sql = format!("SELECT coalesce(sum(size), 0) FROM ({rows}) WHERE {ALLOWED}");
        registry.register(name, help, ConstGauge::new(db.value::<i64>(&sql, [actor.providers()])?));
    }
    let last_backup = archive::last_taken_at(db)?.map_or(0, Time::unix);
    registry.register(
        "last_backup_timestamp_seconds",
        "When the last backup was taken, or 0",
        ConstGauge::new(last_backup),
    );
    let copy = Offsite::of(db)?;
    if let Some(age) = copy.age_seconds {
        let [copied_at, proved_at] =
            [copy.copied_at, copy.proved_at].map(|at| at.map_or(0, Time::unix));
        for (name, help, value) in [
            (
                "offsite_age_seconds",
                "How long the oldest change has waited for the off-site copy",
                age,
            ),
            (
                "offsite_copied_timestamp_seconds",
                "The time of the copy's newest state, or 0",
                copied_at,
            ),
            ("offsite_proved_timestamp_seconds", "When the copy was last proved, or 0", proved_at),
        ] {
            registry.register(name, help, ConstGauge::new(value));
        }
    }
    let free = data_folder::free_bytes(db.app.config.data_folder())?;
    registry.register("disk_free_bytes", "Free space in the data folder", ConstGauge::new(free));
    Ok(registry)
}
