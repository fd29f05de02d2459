//! A daemon beside a BTCPay that it is not yet connected to.

use std::sync::{Arc, OnceLock};

use btcpay_standin::Btcpay;
use keysat::Clock;
use serde_json::{Value, json};

use crate::support::{Answer, Client, Server, text};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Sandbox,
    Production,
}

pub struct Rig {
    pub server: Server,
    pub btcpay: Btcpay,
}

/// What the operator's browser is about to post.
#[derive(Clone)]
pub struct Consent {
    pub url: String,
    pub form: Vec<(String, String)>,
}

/// All that a connection leaves on either side.
#[derive(Debug, PartialEq)]
pub struct Footprint {
    pub store_id: Value,
    pub webhooks: Vec<String>,
    pub keys: Vec<String>,
}

/// A page's or an envelope's status and text.
#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub text: String,
}

impl Reply {
    #[track_caller]
    pub fn ok(self) {
        assert_eq!(self.status, 200, "{}", self.text);
    }

    #[track_caller]
    pub fn refused(self, mention: &str) {
        assert_eq!(self.status, 403, "{}", self.text);
        // A page starts the reason with a capital.
        assert!(self.text.to_lowercase().contains(mention), "no '{mention}' in {}", self.text);
    }
}

impl From<Answer> for Reply {
    fn from(answer: Answer) -> Self {
        Self { status: answer.status, text: answer.body.to_string() }
    }
}

impl Consent {
    pub fn key(&mut self) -> &mut String {
        &mut self.form.iter_mut().find(|(name, _)| name == "apiKey").unwrap().1
    }
}

impl Mode {
    fn var(self) -> (&'static str, &'static str) {
        ("KEYSAT_SANDBOX_MODE", if self == Self::Sandbox { "true" } else { "false" })
    }
}

impl Rig {
    pub async fn start(mode: Mode) -> Self {
        Self::start_with(mode, &[]).await
    }

    pub async fn start_with(mode: Mode, vars: &[(&str, &str)]) -> Self {
        // The daemon needs the stand-in's URL to boot, and only then has a clock to share.
        let clock = Arc::new(OnceLock::<Clock>::new());
        let shared = clock.clone();
        let btcpay = Btcpay::start(move || shared.get().unwrap().now().unix()).await;
        let vars = [&[mode.var(), ("BTCPAY_URL", btcpay.url())], vars].concat();
        let server = Server::start_with(&vars).await;
        clock.get_or_init(|| server.clock.clone());
        Self { server, btcpay }
    }

    /// On a new port: a client made earlier is of no further use.
    pub async fn restart(self, mode: Mode, vars: &[(&str, &str)]) -> Self {
        let vars = [&[mode.var(), ("BTCPAY_URL", self.btcpay.url())], vars].concat();
        Self { server: self.server.restart_with(&vars).await, btcpay: self.btcpay }
    }

    /// A key that holds `payment_providers:write`.
    pub async fn agent(&self) -> Client {
        self.server.scoped("read-only", json!({"scopes": ["payment_providers:write"]})).await
    }

    /// Starts an attempt and grants its key, but holds the callback back.
    pub async fn consent(&self, caller: &Client) -> Consent {
        self.grant(&caller.post("btcpay/connect", json!({})).await.ok())
    }

    pub fn grant(&self, started: &Value) -> Consent {
        let (url, form) = self.btcpay.consent(text(&started["authorize_url"]));
        Consent { url, form }
    }

    pub async fn submit(&self, consent: &Consent) -> Reply {
        let page = self.btcpay.submit(&consent.url, &consent.form).await;
        assert!(page.headers()["content-type"].to_str().unwrap().starts_with("text/html"));
        let (status, html) = (page.status().as_u16(), page.text().await.unwrap());
        let main = html.split_once("<main").and_then(|(_, rest)| rest.split_once("</main>"));
        Reply { status, text: main.expect("the page has no <main>").0.into() }
    }

    /// The reply of the step at which the attempt ended.
    pub async fn connect(&self, caller: &Client) -> Reply {
        self.connect_with(caller, json!({})).await
    }

    pub async fn connect_with(&self, caller: &Client, request: Value) -> Reply {
        let started = caller.post("btcpay/connect", request).await;
        if started.status == 200 {
            self.submit(&self.grant(&started.body)).await
        } else {
            started.into()
        }
    }

    pub async fn status(&self) -> Value {
        self.server.get("btcpay/status").await.ok()
    }

    pub async fn footprint(&self) -> Footprint {
        Footprint {
            store_id: self.status().await["store_id"].clone(),
            webhooks: self.btcpay.webhooks().into_iter().map(|webhook| webhook.id).collect(),
            keys: self.btcpay.live_keys(),
        }
    }

    pub async fn assert_no_trace(&self) {
        let nothing = Footprint { store_id: Value::Null, webhooks: vec![], keys: vec![] };
        assert_eq!(self.footprint().await, nothing);
    }

    pub async fn purchase(&self) -> Answer {
        self.server.with_token(None).post("/v1/purchase", json!({"product": "app"})).await
    }

    pub async fn order_status(&self, order: &Value) -> Value {
        let path = format!("/v1/purchase/{}", text(&order["invoice_id"]));
        self.server.get(&path).await.ok()["status"].clone()
    }
}
