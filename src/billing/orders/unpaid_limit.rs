//! Anyone can order, and orders are kept for ever, so those that bring no money are limited in all.

use crate::access::Visitor;
use crate::billing::State;
use crate::platform::clock::HOUR;
use crate::platform::db::Execute;
use crate::platform::error::{Error, Kind, Result};

/// Past this many in an hour, each address gets few, so that shutting the shop takes very many
/// addresses.
const BUSY: i64 = 5000;
const FULL: i64 = 10_000;

pub(in crate::billing) async fn admit(visitor: &Visitor) -> Result<()> {
    let sql = "SELECT count(*) FROM orders WHERE paid_sats = 0 AND created_at BETWEEN ? AND ?";
    match visitor.app.read(|db| db.value(sql, [db.now - HOUR, db.now])).await? {
        ..BUSY => Ok(()),
        BUSY..FULL => State::of(&visitor.app).strict_purchase_limit.take(&visitor.client()),
        _ => Err(Error::new(
            Kind::RateLimited { retry_after_seconds: 60 },
            "this shop has too many unpaid orders; try again in a minute",
        )),
    }
}
