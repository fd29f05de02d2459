//! A shop behind a network that can fail, and an app with the client that the shop served.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;

use axum::body::{Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use parking_lot::Mutex;
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::net::TcpListener;
use tokio::process::{Child, ChildStdout, Command};

use crate::support::{Client, Till, output_meanwhile, python_tool, text};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    None,
    Silence,
    TooMany,
    BadGateway,
    Portal,
    UnsignedRefusal,
    /// The shop's own signed refusal, of another key.
    OtherKey,
    /// The last lease that passed.
    Replay,
    /// A true lease, with junk as the re-signed key.
    JunkKey,
    /// Only the look at an order fails, with a proxy's own JSON.
    NoOrders,
}

pub struct Network {
    pub trouble: Trouble,
    shop: Client,
    last_lease: Value,
}

async fn relay(State(network): State<Arc<Mutex<Network>>>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let (path, mut body) = (parts.uri.to_string(), to_bytes(body, usize::MAX).await.unwrap());
    let shop = network.lock().shop.clone();
    let trouble = if path.contains("btcpay") { Trouble::None } else { network.lock().trouble };
    let anyone = [("access-control-allow-origin", "*")];
    let answer = |status, body: Value| (status, anyone, axum::Json(body)).into_response();
    match trouble {
        Trouble::Silence => std::future::pending().await,
        Trouble::TooMany => {
            let refusal = json!({"ok": false, "error": "rate_limited", "message": "wait"});
            return answer(StatusCode::TOO_MANY_REQUESTS, refusal);
        }
        Trouble::BadGateway => return (StatusCode::BAD_GATEWAY, Html("<h1>502")).into_response(),
        Trouble::Portal => return (anyone, Html("<h1>Sign in to this network")).into_response(),
        Trouble::UnsignedRefusal => {
            return answer(
                StatusCode::OK,
                json!({"ok": false, "reason": "revoked", "lease": "a.b.c"}),
            );
        }
        Trouble::Replay => return answer(StatusCode::OK, network.lock().last_lease.clone()),
        Trouble::OtherKey => {
            body = String::from_utf8_lossy(&body).replace("LIC1-", "LIC1-X").into();
        }
        Trouble::NoOrders if path.starts_with("/v1/purchase/") => {
            return answer(StatusCode::NOT_FOUND, json!({"error": "not_found"}));
        }
        Trouble::None | Trouble::JunkKey | Trouble::NoOrders => {}
    }
    let passed = shop.request(parts.method, &path).headers(parts.headers).body(body).send().await;
    let passed = passed.unwrap();
    let (status, headers) = (passed.status(), passed.headers().clone());
    let body: Bytes = passed.bytes().await.unwrap();
    match serde_json::from_slice::<Value>(&body) {
        Ok(mut lease) if path == "/v1/lease" && lease["ok"] == true => {
            network.lock().last_lease = lease.clone();
            if trouble == Trouble::JunkKey {
                lease["license_key"] = json!("junk");
            }
            answer(status, lease)
        }
        _ => (status, headers, body).into_response(),
    }
}

pub struct Rig {
    pub till: Till,
    network: Arc<Mutex<Network>>,
    /// Holds the served file, and a folder for each machine.
    pub site: TempDir,
    app: Option<(Child, Lines<BufReader<ChildStdout>>)>,
}

impl Rig {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let server = crate::support::Server::start().await;
        let btcpay = crate::support::standin(&server.clock).await;
        let till = Till { server, btcpay }.restart_with(&[("KEYSAT_PUBLIC_URL", &url)]).await;
        let (trouble, shop, last_lease) = (Trouble::None, till.with_token(None), Value::Null);
        let network = Arc::new(Mutex::new(Network { trouble, shop, last_lease }));
        let router = axum::Router::new().fallback(relay).with_state(network.clone());
        tokio::spawn(axum::serve(listener, router).into_future());
        till.connect(&till.btcpay).await;
        Self { till, network, site: TempDir::new().unwrap(), app: None }
    }

    pub fn set(&self, trouble: Trouble) {
        self.network.lock().trouble = trouble;
    }

    pub async fn download(&self, language: &str) -> PathBuf {
        let path = format!("/v1/products/app/client/{language}");
        let served = self.till.with_token(None).request(Method::GET, &path).send().await.unwrap();
        let disposition = served.headers()["content-disposition"].to_str().unwrap();
        let file = self.site.path().join(disposition.split('"').nth(1).unwrap());
        std::fs::write(&file, served.bytes().await.unwrap()).unwrap();
        file
    }

    pub fn run(&mut self, command: std::process::Command) {
        let mut command = Command::from(command);
        command.env("NO_PROXY", "127.0.0.1").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.kill_on_drop(true).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        self.app = Some((child, lines));
    }

    pub async fn line(&mut self) -> String {
        let next = self.app.as_mut().unwrap().1.next_line();
        let line = tokio::time::timeout(std::time::Duration::from_mins(2), next).await;
        line.expect("the app hangs").unwrap().expect("the app has ended")
    }

    pub async fn answer(&mut self, what: &str, mut command: Value) -> Value {
        command["do"] = json!(what);
        let input = self.app.as_mut().unwrap().0.stdin.as_mut().unwrap();
        input.write_all(format!("{command}\n").as_bytes()).await.unwrap();
        serde_json::from_str(&self.line().await).unwrap()
    }

    /// The status afterwards in a few words, or the error.
    pub async fn tell(&mut self, what: &str, command: Value) -> String {
        let answer = self.answer(what, command).await;
        match (&answer["error"], &answer["reason"], &answer["days_left"]) {
            (Value::String(error), ..) => format!("error {error}"),
            (_, Value::String(reason), _) => format!("{} {reason}", text(&answer["state"])),
            (_, _, Value::Number(days)) => format!("{} {days}", text(&answer["state"])),
            _ => text(&answer["state"]).into(),
        }
    }

    pub async fn ask(&mut self, what: &str) -> String {
        self.tell(what, json!({})).await
    }

    pub async fn key(&mut self) -> Value {
        json!({"license_key": self.answer("key", json!({})).await["value"]})
    }

    /// Starts the app anew.
    pub async fn open_with(&mut self, machine: &str, extra: Value) -> String {
        let folder = self.site.path().join(machine);
        let _ = std::fs::create_dir(&folder);
        let mut command =
            json!({"machine": machine, "folder": folder, "trial": false, "timeout": 60});
        command.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
        self.tell("open", command).await
    }

    pub async fn open(&mut self, machine: &str) -> String {
        self.open_with(machine, json!({})).await
    }

    /// On a new machine, whose clock is right.
    pub async fn licensed(&mut self, machine: &str, terms: Value) -> Value {
        self.set(Trouble::None);
        self.set_clock(0).await;
        let license = self.till.license(terms).await;
        assert_eq!(self.open(machine).await, "unlicensed no_key");
        let pasted = format!(" {}\r\n", text(&license["license_key"]));
        assert!(self.tell("activate", json!({"key": pasted})).await.starts_with("licensed"));
        license
    }

    pub async fn set_clock(&mut self, ahead: i64) {
        self.answer("clock", json!({"ahead": ahead})).await;
    }

    pub async fn pay(&self, url: &str) {
        self.till.btcpay.settle(url.trim_end().rsplit('/').next().unwrap()).await;
    }
}

pub fn node(script: impl AsRef<Path>) -> std::process::Command {
    let mut command = std::process::Command::new("node");
    command.arg(script.as_ref());
    command
}

pub fn python(script: impl AsRef<Path>) -> std::process::Command {
    let mut command = python_tool("python");
    command.arg("-Bu").arg(script.as_ref());
    command
}

/// The driver's program, with this file built in.
pub async fn built_with(file: &Path) -> PathBuf {
    let mut cargo = std::process::Command::new(env!("CARGO"));
    cargo.args(["build", "--locked", "--package", "client-driver", "--message-format", "json"]);
    cargo.env("KEYSAT_CLIENT", file);
    let messages = output_meanwhile(cargo).await;
    let mut built = messages.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    built.find_map(|it| it["executable"].as_str().map(PathBuf::from)).unwrap()
}
