//! Licenses one app from its seller's Keysat shop.
//!
//! ```console
//! $ cargo add data-encoding@2 dirs@7 ed25519-dalek@3 gethostname@1 machine-uid@0.6 serde_json@1 \
//!     sha2@0.11 tempfile@3 ureq@3 serde uuid --features serde/derive,uuid/v4
//! ```
//!
//! It does nothing until you call [`License::open`]. Calls that reach the shop block.
//! You may change this file and ship it in an app under any licence, without a notice.
#![expect(clippy::allow_attributes, reason = "whether any of it is unused depends on the app")]
#![allow(dead_code)]

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};
use std::{fmt, fs, thread};

use data_encoding::{BASE64URL_NOPAD, HEXLOWER};
use ed25519_dalek::{Signature, VerifyingKey};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

pub const SHOP_URL: &str = "__SHOP_URL__";
pub const PRODUCT_ID: &str = "__PRODUCT_ID__";
pub const PRODUCT_SLUG: &str = "__PRODUCT_SLUG__";
pub const PRODUCT_NAME: &str = "__PRODUCT_NAME__";
const PUBLIC_KEYS: &str = "__PUBLIC_KEYS__";

const MINUTE: f64 = 60.0;
const HOUR: f64 = 60.0 * MINUTE;
const DAY: f64 = 24.0 * HOUR;
/// A late payment can still be accepted, so an order is watched for this long.
const ORDER_MEMORY: f64 = 30.0 * DAY;
const MAX_ORDERS: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Licensed,
    Trial,
    Grace,
    Expired,
    Unlicensed,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Status {
    pub state: State,
    /// Why the app is locked: `no_key`, `lease_ended`, or the shop's refusal.
    pub reason: Option<String>,
    /// Of the license, the trial or the grace. `None` is no end.
    pub days_left: Option<u64>,
    pub entitlements: Vec<String>,
}

impl Status {
    /// Whether the app should run.
    pub fn is_active(&self) -> bool {
        self.reason.is_none()
    }

    fn locked(reason: &str) -> Self {
        let state = if reason == "expired" { State::Expired } else { State::Unlicensed };
        Self { state, reason: Some(reason.into()), days_left: None, entitlements: Vec::new() }
    }
}

#[derive(Debug, Clone, Default, Deserialize)]
pub struct Update {
    /// The newest that the license may have, if that is an update.
    pub version: Option<String>,
    /// In Markdown.
    pub notes: String,
    /// For this system.
    pub files: Vec<UpdateFile>,
    /// A newer version that a renewal would bring.
    pub renewal_needed_for: Option<String>,
}

#[derive(Debug, Clone, Deserialize)]
pub struct UpdateFile {
    pub name: String,
    pub size: u64,
    pub sha256: String,
    /// Needs no header.
    pub url: String,
}

#[derive(Debug, Clone, Deserialize)]
pub struct Error {
    /// `unreachable`, or the shop's own code, such as `trial_used`.
    #[serde(rename = "error")]
    pub reason: String,
    pub message: String,
}

impl Error {
    fn new(reason: &str) -> Self {
        let message = match reason {
            "unreachable" => "The shop cannot be reached. Try again later.",
            "bad_format" => "This is not a whole license key.",
            "bad_signature" => "This key is from another shop, or has a typing mistake.",
            "product_mismatch" => "This key is for another product.",
            "replaced" => "This key has been replaced. Enter the new one, from your order page.",
            "fingerprint_mismatch" => "Another machine has this license. Free its seat first.",
            "machine_cap_exceeded" => "All seats of this license are taken. Free one first.",
            _ => &format!("The license cannot be used: {reason}."),
        };
        Self { reason: reason.into(), message: message.into() }
    }

    fn unreachable() -> Self {
        Self::new("unreachable")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

pub struct Options {
    /// Start a trial if the app is locked, and one can be had.
    pub trial: bool,
    /// Where to store the license.
    pub folder: Option<PathBuf>,
    /// In place of the system's own id.
    pub machine_id: Option<String>,
    /// How long to wait for the shop.
    pub timeout: Duration,
    /// For tests.
    pub clock: fn() -> SystemTime,
}

impl Default for Options {
    #[allow(clippy::disallowed_methods)]
    fn default() -> Self {
        let timeout = Duration::from_secs(10);
        Self { trial: false, folder: None, machine_id: None, timeout, clock: SystemTime::now }
    }
}

#[derive(Debug, Default)]
pub struct Choice {
    /// A tier's slug.
    pub tier: Option<String>,
    /// Where the key is sent, and can be recovered from.
    pub email: Option<String>,
    /// A discount code.
    pub code: Option<String>,
    /// Set it to end the wait for a payment.
    pub cancel: Arc<AtomicBool>,
}

/// Safe to share between threads. It refreshes its lease in the background until it is dropped.
pub struct License {
    client: Arc<Client>,
    has_looked: Mutex<Receiver<()>>,
    _keeps_running: Sender<()>,
}

impl License {
    /// Waits for the shop only if no stored lease holds, and never fails for want of it.
    pub fn open(options: Options) -> Self {
        let ((looks, has_looked), (keeps_running, runs)) = (mpsc::channel(), mpsc::channel());
        let wants_trial = options.trial;
        let client = Arc::new(Client::new(options));
        let license = Self {
            client: client.clone(),
            has_looked: Mutex::new(has_looked),
            _keeps_running: keeps_running,
        };
        if !license.status().is_active() {
            license.refresh();
        }
        if wants_trial && !license.status().is_active() {
            let _ = license.start_trial(&Choice::default());
        }
        thread::spawn(move || {
            client.keep_fresh();
            drop(looks);
            // Short, since a timer stands still while the machine sleeps.
            while runs.recv_timeout(Duration::from_secs(5)) == Err(RecvTimeoutError::Timeout) {
                client.keep_fresh();
            }
        });
        license
    }

    /// The license key, for showing to its owner.
    pub fn key(&self) -> Option<String> {
        self.client.saved().key
    }

    pub fn status(&self) -> Status {
        self.client.local().status()
    }

    pub fn has(&self, entitlement: &str) -> bool {
        self.status().entitlements.iter().any(|held| held == entitlement)
    }

    /// Whether the license's updates cover a build from this time.
    pub fn covers(&self, released: SystemTime) -> bool {
        let until = self.client.local().claims.as_ref().and_then(|it| it.updates_until);
        self.status().is_active() && until.is_none_or(|until| unix(released) <= until)
    }

    /// A key that is refused changes nothing.
    pub fn activate(&self, key: &str) -> Result<Status, Error> {
        let _turn = self.client.turn();
        let verdict = self.client.ask(key.trim())?;
        if let Some(reason) = &verdict.claims.reason {
            return Err(Error::new(reason));
        }
        self.client.keep(key.trim(), verdict);
        Ok(self.status())
    }

    /// Never replaces a key that was paid for.
    pub fn start_trial(&self, choice: &Choice) -> Result<Status, Error> {
        let (client, _turn) = (&self.client, self.client.turn());
        if self.key().is_none() || client.saved().was_trial == Some(true) {
            let wish = json!({
                "product": PRODUCT_SLUG, "policy_slug": choice.tier, "buyer_email": choice.email,
            });
            let trial = client.call("trial", Some(client.about(wish)))?;
            let key = trial["license_key"].as_str().ok_or_else(Error::unreachable)?;
            let verdict = client.ask(key)?;
            // Another trial's key may have been paid for, so only one that unlocks takes its place.
            let unlocks = verdict.claims.reason.is_none() && !self.status().is_active();
            if unlocks || self.key().is_none() {
                client.keep(key, verdict);
                client.local().save(|saved| saved.was_trial = Some(true));
            }
            client.local().save(|saved| saved.email = choice.email.clone().or(saved.email.take()));
        }
        Ok(self.status())
    }

    /// Orders a license, or more of the one that is here, and waits for the payment. `show` takes
    /// the buyer to the page on which they pay. If the app quits first, the key arrives at a later
    /// start.
    pub fn buy(&self, choice: &Choice, mut show: impl FnMut(&str)) -> Result<Status, Error> {
        let (before, status) = (self.status(), self.refresh());
        match status.reason.as_deref() {
            // An earlier payment has just arrived.
            _ if status.state == State::Licensed && before.state != State::Licensed => {
                return Ok(status);
            }
            None | Some("no_key" | "expired" | "trial_used" | "revoked" | "not_found") => {}
            Some("lease_ended") => return Err(Error::unreachable()),
            // No payment would mend these.
            Some(reason) => return Err(Error::new(reason)),
        }
        let is_first = !self.client.has_license();
        self.client.buy(choice, &mut show)?;
        // The tier's free days were not for this machine, so its first period is due now.
        if is_first && self.status().reason.as_deref() == Some("trial_used") {
            self.client.buy(choice, &mut show)?;
        }
        Ok(self.status())
    }

    /// Frees this machine's seat, and forgets the key.
    pub fn deactivate(&self) -> Result<Status, Error> {
        let (client, _turn) = (&self.client, self.client.turn());
        if let Some(key) = self.key() {
            let answer =
                client.call("machines/deactivate", Some(client.about(json!({"key": key}))))?;
            answer.get("active_count").ok_or_else(Error::unreachable)?;
            client.local().save(|it| (it.key, it.lease, it.was_trial) = (None, None, None));
        }
        Ok(self.status())
    }

    /// `None` if this build's SemVer `version` is the newest.
    pub fn check_for_update(
        &self,
        version: &str,
        channel: Option<&str>,
    ) -> Result<Option<Update>, Error> {
        let known = |name, all: &[&str]| if all.contains(&name) { name } else { "" };
        let url = format!("{SHOP_URL}/v1/products/{PRODUCT_SLUG}/releases/latest");
        let mut request = self.client.agent.get(url).query_pairs([
            ("current_version", version),
            ("channel", channel.unwrap_or("")),
            ("os", known(std::env::consts::OS, &["linux", "macos", "windows"])),
            (
                "arch",
                known(std::env::consts::ARCH, &["x86_64", "x86", "aarch64", "arm", "riscv64"]),
            ),
        ]);
        self.client.local().save(|_| ());
        if let Some(key) = self.key() {
            let key = key.replace(|c: char| !c.is_ascii_graphic(), "");
            request = request.header("Authorization", format!("Bearer {key}"));
        }
        let latest = match answer(request.call()) {
            Err(error) if matches!(&*error.reason, "not_found" | "unauthorized") => {
                return Ok(None);
            }
            latest => latest?,
        };
        let (is_newer, update): (_, Update) = (latest["is_newer"] == true, parsed(latest)?);
        let renewal_needed_for = update.renewal_needed_for.clone();
        let renewal = renewal_needed_for
            .is_some()
            .then(|| Update { renewal_needed_for, ..Update::default() });
        Ok(if is_newer { Some(update) } else { renewal })
    }

    /// Asks the shop now. Without a signed answer, nothing changes.
    pub fn refresh(&self) -> Status {
        self.client.refresh();
        self.status()
    }
}

impl Drop for License {
    /// An app that runs only briefly would otherwise never refresh its lease.
    fn drop(&mut self) {
        let _ = lock(&self.has_looked).recv_timeout(Duration::from_secs(2));
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Saved {
    key: Option<String>,
    /// The shop's last signed verdict on the key.
    lease: Option<String>,
    /// Whether the key was a trial's when it last passed.
    was_trial: Option<bool>,
    /// The one that the trial was started with.
    email: Option<String>,
    /// Each signing key's signature of the next.
    chain: Vec<String>,
    /// Those that may yet bring a key.
    orders: Vec<Watched>,
    time: Times,
}

#[derive(Clone, Serialize, Deserialize)]
struct Watched {
    id: String,
    wish: String,
    at: f64,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Times {
    now: f64,
    wall: f64,
    skew: f64,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Claims {
    /// Present on a refusal.
    reason: Option<String>,
    is_replaced: bool,
    iat: f64,
    exp: f64,
    nonce: Option<String>,
    key_sha256: String,
    fingerprint_sha256: String,
    product_slug: String,
    sub: Option<String>,
    entitlements: Vec<String>,
    is_trial: Option<bool>,
    expires_at: Option<f64>,
    grace_until: Option<f64>,
    updates_until: Option<f64>,
}

struct Verdict {
    lease: String,
    claims: Claims,
    chain: Vec<String>,
    new_key: Option<String>,
}

#[derive(Deserialize)]
struct Order {
    status: String,
    needs_attention: bool,
    checkout_url: Option<String>,
    license_key: Option<String>,
    license_id: Option<String>,
}

/// All that talks to the shop.
struct Client {
    agent: ureq::Agent,
    fingerprint: String,
    hostname: String,
    local: Mutex<Local>,
    /// Held across calls to the shop, so that a slow answer cannot undo a later one.
    turn: Mutex<()>,
}

impl Client {
    fn new(options: Options) -> Self {
        let hostname = gethostname::gethostname().to_string_lossy().into_owned();
        let machine_id = options.machine_id.or_else(|| machine_uid::get().ok());
        let machine_id = machine_id.as_ref().filter(|id| !id.is_empty()).unwrap_or(&hostname);
        let fingerprint = sha256(&format!("keysat:{PRODUCT_ID}:{machine_id}"));
        let usual = || dirs::data_local_dir().unwrap_or_default().join("keysat");
        let file = options.folder.unwrap_or_else(usual).join(format!("{PRODUCT_ID}.json"));
        let local = Mutex::new(Local::load(file, fingerprint.clone(), options.clock));
        let config = ureq::Agent::config_builder().http_status_as_error(false);
        let agent = config.timeout_global(Some(options.timeout)).build().into();
        Self { agent, fingerprint, hostname, local, turn: Mutex::default() }
    }

    fn local(&self) -> MutexGuard<'_, Local> {
        lock(&self.local)
    }

    fn saved(&self) -> Saved {
        self.local().saved.clone()
    }

    fn turn(&self) -> MutexGuard<'_, ()> {
        let turn = lock(&self.turn);
        self.local().save(|_| ());
        turn
    }

    fn keep_fresh(&self) {
        let mut local = self.local();
        if local.time() >= local.refresh_at {
            drop(local);
            self.refresh();
        } else if local.time() > local.saved.time.now + 10.0 * MINUTE {
            local.save(|_| ());
        }
    }

    fn refresh(&self) {
        let _turn = self.turn();
        let Saved { key, orders, .. } = self.saved();
        let verdict = key.as_ref().and_then(|key| self.ask(key).ok());
        // After the verdict, since paying for a trial ends its key and brings another.
        let mut is_away = key.is_some() && verdict.is_none();
        let collect = |watched: &Watched| {
            let order = if is_away { Err(Error::unreachable()) } else { self.collect(&watched.id) };
            is_away = order.as_ref().is_err_and(|error| error.reason != "not_found");
            order.ok()
        };
        let orders: Vec<_> = orders.iter().map(collect).collect();
        let any = |status| orders.iter().any(|it| it.as_ref().map(|it| &*it.status) == status);
        let is_waiting = key.is_some() != verdict.is_some() || any(None) || any(Some("pending"));
        self.local().reload();
        if let Some((key, verdict)) = key.zip(verdict) {
            let may_be_paid = verdict.claims.is_replaced && any(None);
            if self.saved().key.as_ref() == Some(&key) && !may_be_paid && !any(Some("settled")) {
                self.keep(&key, verdict);
            }
        }
        let mut local = self.local();
        let (now, is_active) = (local.time(), local.status().is_active());
        let left = local.claims.as_ref().filter(|_| is_active).map_or(HOUR, |it| it.exp - now);
        local.refresh_at = now + (left / 2.0).min(if is_waiting { MINUTE } else { 6.0 * HOUR });
    }

    fn has_license(&self) -> bool {
        let reason = self.local().status().reason;
        matches!(reason.as_deref(), None | Some("expired" | "trial_used"))
    }

    fn buy(&self, choice: &Choice, show: &mut dyn FnMut(&str)) -> Result<(), Error> {
        let id = self.open_order(choice)?;
        // A move to a lower tier has nothing to pay.
        if id.is_empty() {
            self.refresh();
            return Ok(());
        }
        let mut show = Some(show);
        loop {
            let url = match self.look_at(&id) {
                Ok(order) if order.status == "settled" => return Ok(()),
                Ok(order) if order.status != "pending" => {
                    let reason = if order.needs_attention { "needs_seller" } else { "order_ended" };
                    return Err(Error::new(reason));
                }
                seen => seen.ok().and_then(|order| order.checkout_url),
            };
            if let Some(show) = show.take() {
                show(&url.unwrap_or_else(|| format!("{SHOP_URL}/order/{id}")));
            }
            thread::sleep(Duration::from_secs(2));
            if choice.cancel.load(Ordering::Relaxed) {
                return Err(Error::new("cancelled"));
            }
        }
    }

    fn look_at(&self, id: &str) -> Result<Order, Error> {
        let _turn = self.turn();
        self.collect(id)
    }

    /// One that is open, or waits for the seller, is taken up again, so that nobody pays twice.
    fn open_order(&self, choice: &Choice) -> Result<String, Error> {
        let tier = match &choice.tier {
            None if !self.has_license() => self.usual_tier()?,
            chosen => chosen.clone(),
        };
        let wish = [&tier, &choice.code].map(|it| it.as_deref().unwrap_or("")).join(" ");
        let last = self.saved().orders.into_iter().rfind(|order| order.wish == wish);
        let is_open =
            |it: &Order| it.needs_attention || matches!(&*it.status, "pending" | "settled");
        match last.map(|it| (self.look_at(&it.id), it.id)) {
            Some((Ok(order), id)) if is_open(&order) => return Ok(id),
            Some((Err(error), _)) if error.reason != "not_found" => return Err(error),
            _ => {}
        }
        let id: String = parsed(self.order(tier, choice)?["invoice_id"].take())?;
        let at = self.local().wall();
        self.local().save(|saved| {
            saved.orders.extend((!id.is_empty()).then(|| Watched { id: id.clone(), wish, at }));
            saved.orders.drain(..saved.orders.len().saturating_sub(MAX_ORDERS));
        });
        Ok(id)
    }

    fn order(&self, tier: Option<String>, choice: &Choice) -> Result<Value, Error> {
        let (saved, has_license) = (self.saved(), self.has_license());
        let email = choice.email.as_ref().or(saved.email.as_ref());
        let mut wish = json!({"buyer_email": email, "code": choice.code});
        if has_license {
            wish["license_key"] = json!(saved.key);
        }
        if has_license && tier.is_none() {
            match self.call("renew", Some(wish.clone())) {
                Err(error) if error.reason == "conflict" && saved.was_trial != Some(false) => {}
                answer => return answer,
            }
        }
        let tier = json!(if tier.is_none() { self.usual_tier()? } else { tier });
        if has_license && !tier.is_null() {
            wish["target_policy_slug"] = tier;
            return self.call("upgrade", Some(wish));
        }
        (wish["product"], wish["policy_slug"]) = (PRODUCT_SLUG.into(), tier);
        self.call("purchase", Some(wish))
    }

    /// The recommended one, or else the cheapest that is not free.
    fn usual_tier(&self) -> Result<Option<String>, Error> {
        let offer = self.call(&format!("products/{PRODUCT_SLUG}/policies"), None)?;
        let tiers = offer["policies"].as_array().into_iter().flatten();
        let paid = tiers.filter(|tier| tier["is_trial"] == false && tier["price_value"] != 0);
        let usual = paid.min_by_key(|tier| tier["highlighted"] == false);
        Ok(usual.and_then(|tier| tier["slug"].as_str()).map(Into::into))
    }

    /// Reads an order, and takes its key if it is paid.
    fn collect(&self, id: &str) -> Result<Order, Error> {
        let order: Order = parsed(self.call(&format!("purchase/{id}"), None)?)?;
        let saved = self.saved();
        if order.status == "settled" && saved.orders.iter().any(|it| it.id == id) {
            // A paid key that was entered meanwhile stays for as long as it works.
            let held = self.local().claims.as_ref().and_then(|claims| claims.sub.clone());
            let is_other = saved.was_trial == Some(false) && order.license_id != held;
            let stays = match &saved.key {
                Some(key) if is_other => self.ask(key)?.claims.reason.is_none(),
                _ => false,
            };
            if let Some(key) = order.license_key.as_ref().filter(|_| !stays).or(saved.key.as_ref())
            {
                self.keep(key, self.ask(key)?);
            }
            self.local().save(|saved| saved.orders.retain(|it| it.id != id));
        }
        Ok(order)
    }

    fn keep(&self, key: &str, Verdict { lease, claims, chain, new_key }: Verdict) {
        // A re-signed key comes outside the signature, so it has to pass by itself first.
        let new_key = new_key.filter(|new_key| {
            claims.sub.is_some() && self.ask(new_key).is_ok_and(|it| it.claims.sub == claims.sub)
        });
        let mut local = self.local();
        (local.now, local.wall, local.uptime) = (claims.iat, local.wall(), Instant::now());
        let wait = if claims.reason.is_none() { (claims.exp - claims.iat) / 2.0 } else { HOUR };
        local.refresh_at = claims.iat + wait.min(6.0 * HOUR);
        let skew = local.now - local.wall;
        local.save(|saved| {
            let known = saved.was_trial.filter(|_| saved.key.as_deref() == Some(key));
            saved.was_trial = claims.is_trial.or(known);
            saved.key = new_key.or_else(|| Some(key.into()));
            (saved.lease, saved.chain, saved.time.skew) = (Some(lease), chain, skew);
        });
    }

    /// The shop's signed answer to this very question.
    fn ask(&self, key: &str) -> Result<Verdict, Error> {
        let nonce = uuid::Uuid::new_v4().to_string();
        let question = json!({"key": key, "nonce": nonce, "product_slug": PRODUCT_SLUG});
        let answer = self.call("lease", Some(self.about(question)))?;
        let lease = answer["lease"].as_str().ok_or_else(Error::unreachable)?;
        let mut chain = self.saved().chain;
        let mut claims = read_lease(lease, &chain, &self.fingerprint);
        if claims.is_none() {
            chain = parsed(self.call("issuer/key-chain", None)?["endorsements"].take())?;
            claims = read_lease(lease, &chain, &self.fingerprint);
        }
        let claims = claims
            .filter(|it| it.nonce == Some(nonce) && it.key_sha256 == sha256(key))
            .ok_or_else(Error::unreachable)?;
        let new_key = answer["license_key"].as_str().map(Into::into);
        Ok(Verdict { lease: lease.into(), claims, chain, new_key })
    }

    fn about(&self, mut body: Value) -> Value {
        body["fingerprint"] = self.fingerprint.as_str().into();
        body["hostname"] = self.hostname.as_str().into();
        body["platform"] = std::env::consts::OS.into();
        body
    }

    fn call(&self, route: &str, body: Option<Value>) -> Result<Value, Error> {
        let url = format!("{SHOP_URL}/v1/{route}");
        answer(match body {
            Some(body) => self.agent.post(url).send(body.to_string()),
            None => self.agent.get(url).call(),
        })
    }
}

fn answer(sent: Result<ureq::http::Response<ureq::Body>, ureq::Error>) -> Result<Value, Error> {
    let mut response = sent.map_err(|_| Error::unreachable())?;
    let text = response.body_mut().read_to_string().unwrap_or_default();
    let answer: Value = serde_json::from_str(&text).unwrap_or_default();
    if response.status() == 200 && answer.is_object() { Ok(answer) } else { Err(parsed(answer)?) }
}

/// All that is known without the shop.
struct Local {
    file: PathBuf,
    fingerprint: String,
    clock: fn() -> SystemTime,
    saved: Saved,
    is_file_behind: bool,
    /// Those of the saved lease, once they are verified.
    claims: Option<Claims>,
    now: f64,
    wall: f64,
    uptime: Instant,
    refresh_at: f64,
}

impl Local {
    fn load(file: PathBuf, fingerprint: String, clock: fn() -> SystemTime) -> Self {
        let saved = read_file(&file).unwrap_or_default();
        let (Times { now, wall, .. }, uptime) = (saved.time, Instant::now());
        let (is_file_behind, claims, refresh_at) = (false, None, 0.0);
        let mut local = Self {
            file,
            fingerprint,
            clock,
            saved,
            is_file_behind,
            claims,
            now,
            wall,
            uptime,
            refresh_at,
        };
        local.save(|_| ());
        local
    }

    fn status(&mut self) -> Status {
        let now = self.time();
        let is_past = |time: Option<f64>| time.is_some_and(|time| now >= time);
        let claims = match &self.claims {
            _ if self.saved.key.is_none() => return Status::locked("no_key"),
            Some(Claims { reason: Some(reason), .. }) => return Status::locked(reason),
            Some(claims) if is_past(claims.grace_until) => return Status::locked("expired"),
            Some(claims) if now < claims.exp => claims,
            _ => return Status::locked("lease_ended"),
        };
        let (state, end) = match claims.is_trial {
            _ if is_past(claims.expires_at) => (State::Grace, claims.grace_until),
            Some(true) => (State::Trial, claims.expires_at),
            _ => (State::Licensed, claims.expires_at),
        };
        let days = |end: f64| Duration::from_secs_f64(((end - now) / DAY).ceil()).as_secs();
        let entitlements = claims.entitlements.clone();
        Status { state, reason: None, days_left: end.map(days), entitlements }
    }

    fn wall(&self) -> f64 {
        unix((self.clock)())
    }

    /// The shop's time, carried on by this machine's clock. It never goes back.
    fn time(&mut self) -> f64 {
        let (wall, uptime) = (self.wall(), Instant::now());
        let by_clock = wall + self.saved.time.skew;
        let is_set_back = by_clock + MINUTE < self.now;
        let running = (uptime - self.uptime).as_secs_f64();
        let passed = if is_set_back { running.max(wall - self.wall) } else { running };
        let signed_at = self.claims.as_ref().map_or(0.0, |claims| claims.iat);
        self.now = (self.now + passed).max(by_clock).max(signed_at);
        (self.wall, self.uptime) = (wall, uptime);
        self.now
    }

    /// Another process may have stored something newer. If nothing is readable, memory stands.
    fn reload(&mut self) {
        if let Some(saved) = read_file(&self.file).filter(|_| !self.is_file_behind) {
            self.saved = saved;
        }
    }

    fn save(&mut self, change: impl FnOnce(&mut Saved)) {
        self.reload();
        change(&mut self.saved);
        let since = self.wall() - ORDER_MEMORY;
        self.saved.orders.retain(|order| order.at > since);
        let Saved { lease, chain, .. } = &self.saved;
        self.claims = lease.as_ref().and_then(|it| read_lease(it, chain, &self.fingerprint));
        (self.saved.time.now, self.saved.time.wall) = (self.time(), self.wall);
        // A full or read-only disk must not lock the user out of this run.
        self.is_file_behind = write_file(&self.file, &self.saved).is_err();
    }
}

fn read_file(file: &Path) -> Option<Saved> {
    serde_json::from_slice(&fs::read(file).ok()?).ok()
}

/// Whole or not at all, and for this user alone.
fn write_file(file: &Path, saved: &Saved) -> std::io::Result<()> {
    let folder = file.parent().unwrap_or(file);
    fs::create_dir_all(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    draft.write_all(&serde_json::to_vec(saved)?)?;
    draft.as_file().sync_all()?;
    draft.persist(file)?;
    Ok(())
}

/// A lease's claims, if the shop signed it for this product and this machine.
fn read_lease(lease: &str, chain: &[String], fingerprint: &str) -> Option<Claims> {
    let mut keys: Vec<String> = PUBLIC_KEYS.split(' ').map(Into::into).collect();
    for link in chain {
        let next = verified(link, &keys).and_then(|mut it| parsed(it["next_key"].take()).ok());
        keys.extend(next);
    }
    let mut claims: Claims = parsed(verified(lease, &keys)?).ok()?;
    if claims.is_replaced {
        claims.reason = Some("replaced".into());
    }
    (claims.product_slug == PRODUCT_SLUG && claims.fingerprint_sha256 == sha256(fingerprint))
        .then_some(claims)
}

/// The claims of a JWT that one of these Ed25519 keys has signed.
fn verified(token: &str, keys: &[String]) -> Option<Value> {
    let decoded = |text: &str| BASE64URL_NOPAD.decode(text.as_bytes()).ok();
    let (signed, signature) = token.rsplit_once('.')?;
    let signature = Signature::from_slice(&decoded(signature)?).ok()?;
    keys.iter().rev().find_map(|raw| {
        let key = VerifyingKey::try_from(&decoded(raw)?[..]).ok()?;
        key.verify_strict(signed.as_bytes(), &signature).ok()
    })?;
    serde_json::from_slice(&decoded(signed.split_once('.')?.1)?).ok()
}

fn parsed<T: DeserializeOwned>(value: Value) -> Result<T, Error> {
    serde_json::from_value(value).map_err(|_| Error::unreachable())
}

fn sha256(text: &str) -> String {
    HEXLOWER.encode(&Sha256::digest(text))
}

fn unix(time: SystemTime) -> f64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
