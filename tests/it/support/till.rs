use std::ops::Deref;

use btcpay_standin::Btcpay;
use keysat::Clock;
use serde_json::Value;

use super::{Order, Server, eventually};

/// A server that the master has connected to a BTCPay stand-in. They share a clock.
pub struct Till {
    pub server: Server,
    pub btcpay: Btcpay,
}

impl Till {
    pub async fn open() -> Self {
        Self::open_with(&[]).await
    }

    pub async fn open_with(vars: &[(&str, &str)]) -> Self {
        let server = Server::start().await;
        let btcpay = standin(&server.clock).await;
        let till = Self { server, btcpay }.restart_with(vars).await;
        till.connect(&till.btcpay).await;
        till
    }

    pub async fn restart_with(self, vars: &[(&str, &str)]) -> Self {
        let vars = [&[("BTCPAY_URL", self.btcpay.url())], vars].concat();
        Self { server: self.server.restart_with(&vars).await, btcpay: self.btcpay }
    }

    /// Pays, and returns what the buyer then sees. With webhooks working, the clock stands still.
    pub async fn pay(&self, order: &Order) -> Value {
        self.btcpay.settle(&order.btcpay_id).await;
        self.polls_to(order, "settled", None).await
    }

    pub async fn buy(&self, extra: Value) -> Value {
        self.pay(&self.order(extra).await).await
    }

    /// Moves the clock on, a poll at a time, until the buyer sees this status and detail.
    pub async fn polls_to(&self, order: &Order, status: &str, detail: Option<&str>) -> Value {
        eventually(&format!("{status} {detail:?}"), async || {
            let view = self.view(order).await;
            if view["status"] == status && view["detail"].as_str() == detail {
                return Some(view);
            }
            self.clock.advance(10);
            None
        })
        .await
    }
}

impl Deref for Till {
    type Target = Server;

    fn deref(&self) -> &Server {
        &self.server
    }
}

pub async fn standin(clock: &Clock) -> Btcpay {
    let clock = clock.clone();
    Btcpay::start(move || clock.now().unix()).await
}
