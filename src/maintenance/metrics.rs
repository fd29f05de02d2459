//! Figures for Prometheus. No label holds anything that a buyer or a seller wrote.

use std::sync::atomic::{AtomicU64, Ordering};

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use super::backup;
use crate::access::{Permit, can};
use crate::app::Db;
use crate::clock::Time;
use crate::db::Execute;
use crate::download::Download;
use crate::error::{Error, Result};
use crate::input::NoFilter;
use crate::licensing::Refusal;

pub const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Each as its table and its help.
const BY_STATUS: [(&str, &str); 3] =
    [("licenses", "Licenses"), ("orders", "Orders"), ("webhook_deliveries", "Outgoing webhooks")];

const SINGLE: [(&str, &str, &str); 4] = [
    (
        "orders_needing_attention",
        "Orders that wait for the operator",
        "SELECT count(*) FROM orders WHERE attention IS NOT NULL",
    ),
    (
        "review_items_open",
        "High-impact actions not yet reviewed",
        "SELECT count(*) FROM review_items WHERE acknowledged_at IS NULL",
    ),
    (
        "providers_connected",
        "Connected payment providers",
        "SELECT count(*) FROM connections WHERE retired_at IS NULL",
    ),
    (
        "database_bytes",
        "Size of the database",
        "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
    ),
];

/// Validations since the boot: one count for each refusal, and the last for those that passed.
#[derive(Default)]
pub struct Verdicts([AtomicU64; Refusal::ALL.len() + 1]);

impl Verdicts {
    pub fn count(&self, refusal: Option<Refusal>) {
        self.0[refusal.map_or(Refusal::ALL.len(), |refusal| refusal as usize)]
            .fetch_add(1, Ordering::Relaxed);
    }
}

pub async fn report(permit: Permit<can::ReadMetrics>, _: NoFilter) -> Result<Download> {
    permit
        .read(|db, _| {
            let mut text = String::new();
            encode(&mut text, &gather(db)?).map_err(Error::internal)?;
            Ok(Download::text(MEDIA_TYPE, text))
        })
        .await
}

fn gather(db: &Db<'_>) -> Result<Registry> {
    let mut registry = Registry::with_prefix("keysat");
    let validations = Family::<[(&str, &str); 1], Counter>::default();
    let results = Refusal::ALL.iter().map(|refusal| refusal.as_str()).chain(["ok"]);
    for (result, count) in results.zip(&db.app.verdicts.0) {
        validations.get_or_create(&[("result", result)]).inc_by(count.load(Ordering::Relaxed));
    }
    registry.register("validations", "Validations since the boot", validations);
    for (name, help) in BY_STATUS {
        let sql = format!("SELECT status, sum(size) FROM {name}_tally GROUP BY status");
        let family = Family::<[(&str, String); 1], Gauge>::default();
        for (status, count) in db.rows(&sql, [], |row| row.try_into())? {
            family.get_or_create(&[("status", status)]).set(count);
        }
        registry.register(name, help, family);
    }
    for (name, help, sql) in SINGLE {
        registry.register(name, help, ConstGauge::new(db.value::<i64>(sql, [])?));
    }
    let last_backup = backup::last_taken_at(db)?.map_or(0, Time::unix);
    registry.register(
        "last_backup_timestamp_seconds",
        "When the last backup was taken, or 0",
        ConstGauge::new(last_backup),
    );
    let free = super::doctor::free_bytes(db.app.config.data_folder())?;
    registry.register("disk_free_bytes", "Free space in the data folder", ConstGauge::new(free));
    Ok(registry)
}
