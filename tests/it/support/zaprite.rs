//! A stand-in for Zaprite, made from what is published about it.

use std::sync::Arc;

use axum::Json;
use axum::http::{HeaderMap, Method, StatusCode, Uri};
use parking_lot::{Mutex, MutexGuard};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use super::{Client, text};

/// Lists come in pages (`page`, and `meta.pagesCount`), of a size that is not published.
const PAGE_SIZE: usize = 2;

#[derive(Default)]
pub struct World {
    pub orders: Vec<Value>,
    pub webhooks: Vec<Value>,
    cards: Vec<Value>,
    pub charges: usize,
    pub declines: bool,
    /// A charge goes through, but its answer is a 504.
    pub loses_answers: bool,
    pub is_down: bool,
}

#[derive(Clone)]
pub struct Zaprite {
    pub url: String,
    world: Arc<Mutex<World>>,
}

fn page_of(all: &[Value], query: &str) -> Value {
    let page = query.split('&').find_map(|pair| pair.strip_prefix("page="));
    let mut pages = all.chunks(PAGE_SIZE);
    let meta = json!({"pagesCount": pages.len()});
    let items = pages.nth(page.map_or(0, |page| page.parse::<usize>().unwrap() - 1));
    json!({"items": items.unwrap_or_default(), "meta": meta})
}

impl World {
    pub fn order(&mut self, id: &str) -> Option<&mut Value> {
        self.orders.iter_mut().find(|order| order["id"] == id || order["externalUniqId"] == id)
    }

    /// Pending ones are hidden unless asked for. Only fields that a source names come back.
    fn orders_on(&self, query: &str) -> Value {
        let is_shown =
            |it: &&Value| it["status"] != "PENDING" || query.contains("includePending=true");
        let mut shown: Vec<_> = self.orders.iter().filter(is_shown).cloned().collect();
        for order in &mut shown {
            order
                .as_object_mut()
                .unwrap()
                .retain(|name, _| !["label", "redirectUrl"].contains(&&**name));
        }
        page_of(&shown, query)
    }

    fn answer(&mut self, method: &str, uri: &Uri, mut body: Value) -> Result<Value, u16> {
        let path: Vec<_> = uri.path().split('/').skip(2).collect();
        let query = uri.query().unwrap_or_default();
        match (method, &path[..]) {
            _ if self.is_down => Err(503),
            ("GET", ["orders"]) => Ok(self.orders_on(query)),
            ("GET", ["orders", id]) => self.order(id).cloned().ok_or(404),
            ("POST", ["orders"])
                if body["allowSavePaymentProfile"] == true && body["contactId"].is_null() =>
            {
                Err(400)
            }
            ("POST", ["orders"]) => {
                body["id"] = json!(format!("od_{}", self.orders.len()));
                body["checkoutUrl"] = json!(format!("https://pay.example/{}", text(&body["id"])));
                body["status"] = json!("PENDING");
                body["totalAmount"] = body["amount"].take();
                self.orders.push(body.clone());
                Ok(body)
            }
            ("POST", ["orders", "charge"]) => {
                assert!(self.cards.iter().any(|card| card["id"] == body["paymentProfileId"]));
                self.charges += 1;
                let (declines, loses_answers) = (self.declines, self.loses_answers);
                let order = self.order(text(&body["orderId"])).unwrap();
                order["status"] = json!(if declines { "PENDING" } else { "PAID" });
                if loses_answers { Err(504) } else { Ok(order.clone()) }
            }
            // As if contacts with one address were merged, which is the worst case.
            ("POST", ["contacts"]) => Ok(json!({"id": "ct_1"})),
            ("GET", ["contacts", _]) => Ok(json!({"paymentProfiles": self.cards})),
            ("GET", ["webhooks"]) => Ok(page_of(&self.webhooks, query)),
            ("POST", ["webhooks"]) => {
                body["id"] = json!(format!("wh_{}", rand::random::<u32>()));
                self.webhooks.push(body.clone());
                Ok(body)
            }
            ("DELETE", ["webhooks", id]) => {
                self.webhooks.retain(|webhook| webhook["id"] != *id);
                Ok(json!({}))
            }
            _ => Err(404),
        }
    }
}

/// The shape is that of Zaprite's own introduction, `api.zaprite.com/llms.txt`.
fn failure(status: u16) -> (StatusCode, Json<Value>) {
    let status = StatusCode::from_u16(status).unwrap();
    let reason = status.canonical_reason().unwrap();
    let code = reason.to_uppercase().replace(' ', "_");
    let issues = json!([{"message": "The stand-in says no"}]);
    (status, Json(json!({"code": code, "message": reason, "issues": issues})))
}

impl Zaprite {
    pub const KEY: &str = "the-zaprite-key";
    /// It gets a 403 on every write.
    pub const READ_ONLY_KEY: &str = "the-read-only-key";

    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let zaprite = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            world: Arc::default(),
        };
        let shared = zaprite.clone();
        let router = axum::Router::new().fallback(
            async move |method: Method, uri: Uri, headers: HeaderMap, body: String| {
                match headers["authorization"].to_str().unwrap().strip_prefix("Bearer ") {
                    Some(Self::READ_ONLY_KEY) if method != Method::GET => return Err(failure(403)),
                    Some(Self::KEY | Self::READ_ONLY_KEY) => {}
                    _ => return Err(failure(401)),
                }
                let body = serde_json::from_str(&body).unwrap_or_default();
                shared.world().answer(method.as_str(), &uri, body).map(Json).map_err(failure)
            },
        );
        tokio::spawn(axum::serve(listener, router).into_future());
        zaprite
    }

    pub async fn connected_to(master: &Client) -> Self {
        let zaprite = Self::start().await;
        master
            .post("zaprite/connect", json!({"api_key": Self::KEY, "base_url": zaprite.url}))
            .await
            .ok();
        zaprite
    }

    pub fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock()
    }

    /// Sets these fields of an order, and sends the webhook.
    pub async fn change(&self, id: &str, fields: Value) {
        let url = {
            let mut world = self.world();
            world
                .order(id)
                .unwrap()
                .as_object_mut()
                .unwrap()
                .extend(fields.as_object().unwrap().clone());
            text(&world.webhooks[0]["url"]).to_owned()
        };
        let (origin, path) = url.split_at(url.find("/v1/").unwrap());
        Client::new(origin.into(), "")
            .post(path, json!({"eventType": "order.change", "orderId": id}))
            .await
            .ok();
    }

    pub fn save_card(&self, id: &str) {
        let mut world = self.world();
        let order = world.order(id).unwrap().clone();
        assert_eq!(order["allowSavePaymentProfile"], true);
        world.cards.push(json!({
            "id": format!("pp_{id}"), "sourceOrder": {"externalUniqId": order["externalUniqId"]},
        }));
    }
}
