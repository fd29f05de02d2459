//! A stand-in for BTCPay Server: a real HTTP server on a loopback port, with the Greenfield
//! calls that Keysat makes, the consent and checkout pages, and signed webhooks.
//!
//! Nothing happens by itself. An invoice expires when a test says so, not when the clock passes
//! its time, and a failed delivery is not retried.

mod buyer;
mod checkout;
mod consent;
mod delivery;
mod greenfield;
mod invoice;
mod permissions;
mod store;
mod switches;
mod world;

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::net::TcpListener;

pub use delivery::{SignedEvent, Webhook, sign};
pub use invoice::{Invoice, Payment};
pub use permissions::Role;
pub use store::Wallet;
use world::World;
pub use world::{Call, Outage};

/// A handle on a running stand-in. Clones share the one server.
///
/// It starts as version 2.4.2 with one store, which has a regtest wallet, no Lightning, and
/// rates of 100,000 USD and 80,000 EUR. Methods that move an invoice return once its webhooks
/// have been answered, and panic on an unknown invoice or a move that BTCPay would not make.
#[derive(Clone)]
pub struct Btcpay {
    url: String,
    now: Arc<dyn Fn() -> i64 + Send + Sync>,
    world: Arc<Mutex<World>>,
    http: reqwest::Client,
}

impl Btcpay {
    /// `now` gives Unix seconds, so that the stand-in can share the daemon's clock.
    pub async fn start(now: impl Fn() -> i64 + Send + Sync + 'static) -> Self {
        Self::serve(TcpListener::bind("127.0.0.1:0").await.unwrap(), now)
    }

    pub fn serve(listener: TcpListener, now: impl Fn() -> i64 + Send + Sync + 'static) -> Self {
        let btcpay = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            now: Arc::new(now),
            world: Arc::new(Mutex::new(World::new())),
            http: reqwest::Client::builder().tls_certs_only([]).no_proxy().build().unwrap(),
        };
        let router = greenfield::routes(&btcpay)
            .merge(consent::routes())
            .merge(checkout::routes())
            .with_state(btcpay.clone());
        tokio::spawn(axum::serve(listener, router).into_future());
        btcpay
    }

    /// Without a trailing slash.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The newest store: the one that consent picks and the switches change.
    pub fn store_id(&self) -> String {
        self.world.lock().newest_store().id.clone()
    }

    /// Those of every store, oldest first.
    pub fn invoices(&self) -> Vec<Invoice> {
        self.world.lock().invoices.clone()
    }

    pub fn invoice(&self, id: &str) -> Invoice {
        self.world.lock().invoice(id).clone()
    }

    /// Those of every store, oldest first.
    pub fn webhooks(&self) -> Vec<Webhook> {
        self.world.lock().webhooks.clone()
    }

    /// Each refund's id and satoshis.
    pub fn pull_payments(&self) -> Vec<(String, u128)> {
        self.world.lock().pull_payments.clone()
    }

    /// The methods by which the newest refund can be claimed.
    pub fn payout_methods(&self) -> Vec<String> {
        self.world.lock().payout_methods.clone()
    }

    /// The API keys that have not been revoked.
    pub fn live_keys(&self) -> Vec<String> {
        self.world.lock().keys.keys().cloned().collect()
    }

    /// Every Greenfield request so far, refused ones included.
    pub fn calls(&self) -> Vec<Call> {
        self.world.lock().calls.clone()
    }
}
