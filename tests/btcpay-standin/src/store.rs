//! A store and its wallet.

use std::collections::BTreeMap;

use bitcoin::{Address, Network, Script};

use crate::Role;
use crate::world::new_id;

pub const ON_CHAIN: &str = "BTC-CHAIN";
pub const LIGHTNING: &str = "BTC-LN";
pub const LNURL: &str = "BTC-LNURL";
/// A plugin's method, which has no currency and makes no payouts.
pub const PLUGIN: &str = "VOUCHER";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wallet {
    Regtest,
    Testnet,
    Mainnet,
    LightningOnly,
    /// A new store: no wallet, and no Lightning unless that is switched on.
    Missing,
    /// Its addresses look like regtest ones, but fail their checksum.
    Junk,
}

impl Wallet {
    pub(crate) fn address(self, index: usize) -> Option<String> {
        let network = match self {
            Self::Regtest | Self::Junk => Network::Regtest,
            Self::Testnet => Network::Testnet,
            Self::Mainnet => Network::Bitcoin,
            Self::LightningOnly | Self::Missing => return None,
        };
        let mut address =
            Address::p2wsh(Script::from_bytes(&index.to_be_bytes()), network).to_string();
        if self == Self::Junk {
            let last = address.pop();
            address.push(if last == Some('q') { 'p' } else { 'q' });
        }
        Some(address)
    }
}

#[derive(Clone)]
pub struct Store {
    pub id: String,
    pub wallet: Wallet,
    pub lightning: bool,
    pub plugin: bool,
    /// Of the user who approved the keys.
    pub role: Role,
    pub tolerance_percent: u64,
    /// The price of one bitcoin, by currency.
    pub rates: BTreeMap<String, String>,
}

impl Store {
    pub fn new() -> Self {
        let rates = [("USD", "100000"), ("EUR", "80000")];
        Self {
            id: new_id(),
            wallet: Wallet::Regtest,
            lightning: false,
            plugin: false,
            role: Role::Owner,
            tolerance_percent: 0,
            rates: rates.map(|(currency, rate)| (currency.into(), rate.into())).into(),
        }
    }

    pub fn methods(&self) -> Vec<&'static str> {
        let lightning = self.lightning || self.wallet == Wallet::LightningOnly;
        let all = [
            (ON_CHAIN, self.wallet.address(0).is_some()),
            (LIGHTNING, lightning),
            (LNURL, lightning),
            (PLUGIN, self.plugin),
        ];
        all.into_iter().filter_map(|(method, enabled)| enabled.then_some(method)).collect()
    }

    pub fn rate(&self, currency: &str) -> Option<&str> {
        match currency {
            "BTC" => Some("1"),
            "SATS" => Some("100000000"),
            _ => self.rates.get(currency).map(String::as_str),
        }
    }
}
