//! Asking the providers for the orders that a restore lost.

use super::Restore;
use super::lost_orders::adopt;
use crate::billing::orders::Order;
use crate::platform::app::{App, Db};
use crate::platform::clock::{DAY, MINUTE, Time};
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::jobs;
use crate::providers::connections::Connection;

/// As long as an order that was paid is watched.
const SEARCH_FOR: i64 = 90 * DAY;
const INVOICES_A_WRITE: usize = 200;

/// Runs until it is dropped.
pub async fn run(app: App) {
    jobs::run_one(app, "lost orders", due_at, search).await;
}

fn due_at(db: &Db<'_>) -> Result<Option<Time>> {
    db.value("SELECT min(search_at) FROM restores", [])
}

/// Safe to repeat and to race. A provider that is down is asked again, less and less often.
pub(super) async fn search(app: App) -> Result<()> {
    let found = app.read(|db| {
        let connections =
            Select::<Connection>::all().only("sealed_api_key IS NOT NULL").newest_first();
        Ok((
            Select::<Restore>::all().only("search_at IS NOT NULL").fetch(db)?,
            connections.fetch(db)?,
        ))
    });
    let (restores, connections) = found.await?;
    for restore in restores {
        let mut is_done = true;
        for connection in &connections {
            if let Err(error) = ask(&app, connection, restore).await {
                tracing::warn!(%error, "cannot ask a provider for the orders that a restore lost");
                is_done = false;
            }
        }
        let noted = app.write(move |tx| {
            let age = tx.now - restore.lost_until;
            let search_at =
                (!is_done && age < SEARCH_FOR).then(|| tx.now + (age / 10).clamp(10, 60 * MINUTE));
            tx.update("restores", restore.id, columns![search_at])
        });
        noted.await?;
    }
    Ok(())
}

async fn ask(app: &App, connection: &Connection, restore: Restore) -> Result<()> {
    let provider = connection.provider(app)?;
    let mut invoices = provider.invoices_between(restore.lost_from, restore.lost_until).await?;
    invoices.reverse();
    for some in invoices.chunks(INVOICES_A_WRITE) {
        let (some, connection) = (some.to_vec(), connection.clone());
        app.write(move |tx| some.iter().try_for_each(|it| adopt(tx, &connection, it).map(drop)))
            .await?;
    }
    Ok(())
}

/// For a webhook about an invoice that no order has.
pub async fn adopt_if_lost(
    app: &App,
    connection: Connection,
    invoice_id: &str,
) -> Result<Option<Order>> {
    let now = app.clock.now();
    if !app.read(move |db| Restore::may_have_lost(db, now - SEARCH_FOR)).await? {
        return Ok(None);
    }
    let invoice = connection.provider(app)?.invoice(invoice_id, now).await?;
    app.write(move |tx| adopt(tx, &connection, &invoice)?.map(|id| Order::load(tx, id)).transpose())
        .await
}
