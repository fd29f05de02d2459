//! Keeps each provider's side in order: live webhooks right, and retired credentials given up.

use futures_util::future::join_all;

use super::connections::{Connection, webhook_url};
use crate::platform::app::App;
use crate::platform::clock::HOUR;
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;

pub use super::attempts::prune;

/// At boot, since our address may have changed, and hourly, since BTCPay may have been down then.
pub async fn run(app: App) {
    loop {
        let next = app.clock.now() + HOUR;
        for_each(&app, Connection::live, mend_webhook, "cannot check a provider's webhook").await;
        release_retired(&app).await;
        while (1..=HOUR).contains(&(next - app.clock.now())) {
            app.clock.sleep_until(next).await;
        }
    }
}

pub async fn release_retired(app: &App) {
    let finished = || {
        Select::all().only("retired_at IS NOT NULL AND sealed_api_key IS NOT NULL").only(
            "NOT EXISTS (SELECT 1 FROM orders WHERE connection_id = connections.id
             AND next_poll_at IS NOT NULL)",
        )
    };
    for_each(app, finished, release, "cannot give up a disconnected provider's key yet").await;
}

async fn for_each<F: Future<Output = Result<()>>>(
    app: &App,
    which: fn() -> Select<'static, Connection>,
    chore: fn(App, Connection) -> F,
    failure: &'static str,
) {
    let results = match app.read(move |db| which().fetch(db)).await {
        Ok(connections) => {
            join_all(connections.into_iter().map(|connection| chore(app.clone(), connection))).await
        }
        Err(error) => vec![Err(error)],
    };
    for error in results.into_iter().filter_map(Result::err) {
        tracing::warn!(%error, "{failure}");
    }
}

async fn mend_webhook(app: App, connection: Connection) -> Result<()> {
    let url = webhook_url(&app.config, connection.kind, connection.id);
    let webhook_id =
        connection.provider(&app)?.mend_webhook(Some(&connection.webhook_id), &url).await?;
    if webhook_id == connection.webhook_id {
        return Ok(());
    }
    app.write(move |tx| tx.update("connections", connection.id, columns![webhook_id])).await
}

async fn release(app: App, connection: Connection) -> Result<()> {
    connection.provider(&app)?.release(&connection.webhook_id).await?;
    let sql =
        "UPDATE connections SET sealed_api_key = NULL, sealed_webhook_secret = NULL WHERE id = ?";
    app.write(move |tx| tx.run(sql, [connection.id]).map(drop)).await
}
