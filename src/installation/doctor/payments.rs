//! Whether each connected provider can take an order and tell us about it.

use super::Check;
use super::service::CLOCK_REMEDY;
use crate::platform::app::App;
use crate::platform::clock::MINUTE;
use crate::platform::format;
use crate::platform::money::ProviderKind;
use crate::providers::connections::{Connection, webhook_url};
use crate::providers::health;

pub async fn examine(app: &App) -> Vec<Check> {
    let connections = match app.read(|db| Connection::live().fetch(db)).await {
        Ok(connections) => connections,
        Err(error) => return vec![Check::failure("payments", error, "Check the database")],
    };
    if connections.is_empty() {
        return vec![Check::warning(
            "payments",
            "no provider is connected, so nothing can be sold",
            "Connect BTCPay on the Providers page",
        )];
    }
    let mut checks = Vec::new();
    for connection in connections {
        checks.extend(provider(app, connection).await);
    }
    checks
}

async fn selling(app: &App, connection: &Connection) -> Vec<Check> {
    let name = |what| format!("{} {what}", connection.kind);
    let store = match health::obstacle(app, connection).await {
        Some(it) if it.blocks => Some(Check::failure(name("store"), it.problem, it.remedy)),
        Some(it) => Some(Check::warning(name("store"), it.problem, it.remedy)),
        // Zaprite does not tell which ways of paying an account has.
        None => (connection.kind == ProviderKind::Btcpay)
            .then(|| Check::ok(name("store"), "it can take a payment")),
    };
    let orders = connection.recent_failure(app.clock.now()).map(|(cause, at)| {
        Check::warning(
            name("orders"),
            format_args!("the last one, on {}, got no invoice: {cause}", format::moment(at)),
            "Once that is mended, the next order clears this",
        )
    });
    store.into_iter().chain(orders).collect()
}

async fn provider(app: &App, connection: Connection) -> Vec<Check> {
    let name = |what| format!("{} {what}", connection.kind);
    let url = webhook_url(&app.config, connection.kind, connection.id);
    let found =
        match async { connection.provider(app)?.examine(&connection.webhook_id, &url).await }.await
        {
            Ok(found) => found,
            Err(error) => {
                let remedy = health::remedy_for(&error);
                return vec![Check::failure(name("connection"), error, remedy)];
            }
        };
    let store = format!("the store '{}' on {}", connection.store_name, connection.network);
    let mut checks = vec![match found.warning {
        _ if !connection.takes_orders(&app.config) => Check::failure(
            name("connection"),
            format_args!("{store} takes no orders"),
            "It was connected in sandbox mode: confirm or replace it on the Providers page",
        ),
        Some(warning) => Check::warning(name("connection"), store, warning),
        None => Check::ok(name("connection"), format_args!("{store} answers")),
    }];
    checks.push(match found.key_problem {
        Some(problem) => {
            Check::failure(name("permissions"), problem, "Connect again on the Providers page")
        }
        None => Check::ok(name("permissions"), "the key can do what is needed"),
    });
    checks.extend(selling(app, &connection).await);
    let id = connection.id;
    let silent = app.read(move |db| Connection::address_to_allow(db, id)).await.ok().flatten();
    checks.push(match silent {
        _ if !found.webhook_is_right => Check::warning(
            name("webhook"),
            "it is missing, switched off or points elsewhere",
            "Keysat mends it at boot and hourly. Polling settles orders meanwhile",
        ),
        Some(address) => Check::warning(
            name("webhook"),
            "it is registered, but events do not arrive",
            format_args!(
                "Polling settles orders without it. To make them quicker, let the provider call \
                 {address}"
            ),
        ),
        None => Check::ok(name("webhook"), "it is registered"),
    });
    if let Some(skew) =
        found.time.map(|theirs| (app.clock.now() - theirs).abs()).filter(|skew| *skew > 2 * MINUTE)
    {
        checks.push(Check::warning(
            name("clock"),
            format_args!("it is {skew} seconds from ours"),
            CLOCK_REMEDY,
        ));
    }
    checks
}
