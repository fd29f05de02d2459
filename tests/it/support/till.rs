use std::ops::Deref;

use btcpay_standin::Btcpay;
use keysat::Clock;
use serde_json::{Value, json};

use super::{Client, Server, eventually, text};

/// A server that the master has connected to a BTCPay stand-in. They share a clock.
pub struct Till {
    pub server: Server,
    pub btcpay: Btcpay,
}

/// An order, by each of its names.
pub struct Order {
    pub started: Value,
    pub btcpay_id: String,
    pub poll_path: String,
    pub admin_path: String,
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

impl Client {
    pub async fn connect(&self, btcpay: &Btcpay) {
        let consent = self.post("btcpay/connect", json!({})).await.ok();
        assert_eq!(btcpay.approve(text(&consent["authorize_url"])).await.status(), 200);
    }

    /// Orders the product `app`, unless `extra` names another.
    pub async fn order(&self, extra: Value) -> Order {
        let mut body = json!({"product": "app"});
        body.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
        let started = self.with_token(None).post("/v1/purchase", body).await.ok();
        Order {
            btcpay_id: text(&started["btcpay_invoice_id"]).into(),
            poll_path: format!("/v1/purchase/{}", text(&started["invoice_id"])),
            admin_path: format!("invoices/{}", text(&started["order_ref"])),
            started,
        }
    }

    pub async fn view(&self, order: &Order) -> Value {
        self.with_token(None).get(&order.poll_path).await.ok()
    }
}
