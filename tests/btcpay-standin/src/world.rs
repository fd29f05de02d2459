//! Everything the stand-in remembers.

use std::collections::BTreeMap;
use std::time::Duration;

use data_encoding::HEXLOWER;

use crate::store::Store;
use crate::{Invoice, Webhook};

/// One Greenfield request.
#[derive(Clone, Debug)]
pub struct Call {
    pub path: String,
    pub key: Option<String>,
}

/// What every Greenfield call gets in place of its answer.
#[derive(Clone, Copy, Debug)]
pub enum Outage {
    Unavailable,
    Silence,
    /// With status 200, as has `Endless`.
    Junk,
    Endless,
}

pub struct World {
    pub version: String,
    pub stores: Vec<Store>,
    /// Each live key's permissions, in full.
    pub keys: BTreeMap<String, Vec<String>>,
    pub invoices: Vec<Invoice>,
    pub webhooks: Vec<Webhook>,
    pub pull_payments: Vec<(String, u128)>,
    pub payout_methods: Vec<String>,
    pub synced: bool,
    /// Added to the message of a refused invoice.
    pub log_line: String,
    pub calls: Vec<Call>,
    pub outage: Option<Outage>,
    pub failing_path: Option<String>,
    pub delay: Duration,
    pub losing_webhooks: bool,
}

impl World {
    pub fn new() -> Self {
        Self {
            version: "2.4.2".into(),
            stores: vec![Store::new()],
            keys: BTreeMap::new(),
            invoices: Vec::new(),
            webhooks: Vec::new(),
            pull_payments: Vec::new(),
            payout_methods: Vec::new(),
            synced: true,
            log_line: String::new(),
            calls: Vec::new(),
            outage: None,
            failing_path: None,
            delay: Duration::ZERO,
            losing_webhooks: false,
        }
    }

    pub fn since(&self, major: u32, minor: u32) -> bool {
        self.since_patch(major, minor, 0)
    }

    pub fn since_patch(&self, major: u32, minor: u32, patch: u32) -> bool {
        let parts = self.version.split('.').map(|part| part.parse().unwrap_or(0));
        parts.ge([major, minor, patch])
    }

    pub fn newest_store(&mut self) -> &mut Store {
        self.stores.last_mut().unwrap()
    }

    pub fn invoice(&mut self, id: &str) -> &mut Invoice {
        let found = self.invoices.iter_mut().find(|invoice| invoice.id == id);
        found.unwrap_or_else(|| panic!("the stand-in has no invoice {id}"))
    }

    pub fn add_key(&mut self, permissions: Vec<String>) -> String {
        let key = HEXLOWER.encode(&rand::random::<[u8; 20]>());
        self.keys.insert(key.clone(), permissions);
        key
    }
}

pub fn new_id() -> String {
    bitcoin::base58::encode(&rand::random::<[u8; 16]>())
}
