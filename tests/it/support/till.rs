use std::ops::Deref;

use btcpay_standin::Btcpay;
use keysat::Clock;
use serde_json::{Value, json};

use super::{Answer, Client, Receiver, Server, eventually, text};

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

impl Order {
    pub fn of(started: Value) -> Self {
        Self {
            btcpay_id: text(&started["provider_invoice_id"]).into(),
            poll_path: format!("/v1/purchase/{}", text(&started["invoice_id"])),
            admin_path: format!("invoices/{}", text(&started["order_ref"])),
            started,
        }
    }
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

impl Client {
    pub async fn connect(&self, btcpay: &Btcpay) {
        let consent = self.post("btcpay/connect", json!({})).await.ok();
        assert_eq!(btcpay.approve(text(&consent["authorize_url"])).await.status(), 200);
    }

    /// Orders the product `app`, unless `extra` names another.
    pub async fn order(&self, extra: Value) -> Order {
        let mut body = json!({"product": "app"});
        body.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
        Order::of(self.public("purchase", body).await.ok())
    }

    /// Posts to a route under `/v1`, as a buyer.
    pub async fn public(&self, route: &str, body: Value) -> Answer {
        self.with_token(None).post(&format!("/v1/{route}"), body).await
    }

    pub async fn renewal(&self, license: &Value) -> Order {
        Order::of(self.public("renew", json!({"license_key": license["license_key"]})).await.ok())
    }

    pub async fn tier_wish(&self, route: &str, license: &Value, tier: &str) -> Answer {
        self.public(
            route,
            json!({"license_key": license["license_key"], "target_policy_slug": tier}),
        )
        .await
    }

    /// One field of a license, as the seller sees it.
    pub async fn license_field(&self, license: &Value, field: &str) -> Value {
        self.get(&format!("licenses/{}", text(&license["license_id"]))).await.ok()[field].take()
    }

    /// Waits for the renewal worker.
    pub async fn subscription_when(&self, license: &Value, field: &str, wanted: &str) -> Value {
        let list = format!("subscriptions?license_id={}", text(&license["license_id"]));
        eventually(wanted, async || {
            Some(self.get(&list).await.ok()["subscriptions"][0].take())
                .filter(|it| it[field] == wanted)
        })
        .await
    }

    /// The data of the events of one type that have been queued, oldest first.
    pub async fn events(&self, event_type: &str) -> Vec<Value> {
        let all = self.get("webhook-deliveries?limit=1000").await.ok();
        let wanted = all["deliveries"]
            .as_array()
            .unwrap()
            .iter()
            .rev()
            .filter(|it| it["event_type"] == event_type);
        wanted
            .map(|it| serde_json::from_str::<Value>(text(&it["body"])).unwrap()["data"].take())
            .collect()
    }

    /// From now on, `events` sees them.
    pub async fn record_events(&self) {
        self.post("webhook-endpoints", json!({"url": Receiver::answering(200).await.url}))
            .await
            .ok();
    }

    pub async fn view(&self, order: &Order) -> Value {
        self.with_token(None).get(&order.poll_path).await.ok()
    }
}
