//! What a client does to sell, buy and renew, whichever server and provider it has.

use btcpay_standin::Btcpay;
use serde_json::{Value, json};

use super::{Answer, Client, Receiver, eventually, python, text};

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

impl Client {
    pub async fn connect(&self, btcpay: &Btcpay) {
        let consent = self.post("btcpay/connect", json!({})).await.ok();
        assert_eq!(btcpay.approve(text(&consent["authorize_url"])).await.status(), 200);
    }

    pub async fn yearly(&self, slug: &str, mut extra: Value) -> Value {
        extra["is_recurring"] = json!(true);
        extra["renewal_period_days"] = json!(365);
        self.policy(slug, extra).await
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

    /// The renewal notices, once there are at least `count`.
    pub async fn notices(&self, count: usize) -> Vec<Value> {
        eventually("notices", async || {
            Some(self.events("subscription.renewal_pending").await).filter(|all| all.len() >= count)
        })
        .await
    }

    /// A lease as PyJWT reads it, with the keys that the server publishes.
    pub async fn lease_claims(&self, token: &str) -> Value {
        let script = "import json, sys, jwt\n\
            keys = jwt.PyJWKClient(sys.argv[1] + '/.well-known/jwks.json')\n\
            key = keys.get_signing_key_from_jwt(sys.argv[2])\n\
            claims = jwt.decode(sys.argv[2], key, ['EdDSA'], options={'verify_iat': False})\n\
            print(json.dumps(claims))";
        serde_json::from_str(&python(&["-c", script, &self.url, token]).await).unwrap()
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
