//! Asking for a key, and finding out from BTCPay itself what the key that came back can do.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::Value;
use url::form_urlencoded;

use super::Api;
use crate::config::BaseUrl;
use crate::error::{Error, Result};
use crate::input::clip;
use crate::providers::{Grant, Network};

/// None of these can spend or redirect funds.
const PERMISSIONS: [&str; 6] = [
    "btcpay.store.cancreateinvoice",
    "btcpay.store.canviewinvoices",
    "btcpay.store.canviewstoresettings",
    VIEW_WALLET,
    "btcpay.store.webhooks.canmodifywebhooks",
    "btcpay.store.cancreatenonapprovedpullpayments",
];
/// Unknown before 2.4, which drops it from the request.
const VIEW_WALLET: &str = "btcpay.store.canviewwallet";

pub fn authorize_url(btcpay: &BaseUrl, callback_url: &str) -> String {
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs([
            ("applicationName", "Keysat"),
            ("strict", "true"),
            ("selectiveStores", "true"),
        ])
        .extend_pairs(PERMISSIONS.map(|permission| ("permissions", permission)))
        .append_pair("redirect", callback_url)
        .finish();
    format!("{btcpay}/api-keys/authorize?{query}")
}

#[derive(Deserialize)]
struct ServerInfo {
    version: String,
}

#[derive(Deserialize)]
struct CurrentKey {
    permissions: Vec<String>,
}

#[derive(Deserialize)]
struct StoreInfo {
    name: String,
}

impl Grant {
    pub async fn inspect(api: &Api) -> Result<Self> {
        let (warning, store_id) = (version_warning(api).await?, store_of_key(api).await?);
        let store: StoreInfo = api.get(&["stores", &store_id], &[]).await?;
        let network = wallet_address(api, &store_id)
            .await
            .map_or(Network::Mainnet, |address| Network::of_address(&address));
        Ok(Self { store_id, store_name: clip(&store.name, 200), network, warning })
    }
}

pub(super) async fn version_warning(api: &Api) -> Result<Option<String>> {
    check_version(&api.get::<ServerInfo>(&["server", "info"], &[]).await?.version)
}

/// A refusal if the key can do more or less than was asked for.
pub(super) async fn store_of_key(api: &Api) -> Result<String> {
    only_store(&api.get::<CurrentKey>(&["api-keys", "current"], &[]).await?.permissions)
}

fn check_version(version: &str) -> Result<Option<String>> {
    let numbers: Vec<u32> = version
        .split(|c: char| !c.is_ascii_digit())
        .filter_map(|part| part.parse().ok())
        .take(3)
        .collect();
    let version = clip(version, 40);
    if numbers[..] < [2][..] {
        return Err(Error::forbidden(format_args!(
            "this is BTCPay Server {version}; Keysat needs version 2, so please upgrade it"
        )));
    }
    Ok((numbers[..] < [2, 4, 2][..]).then(|| {
        format!("BTCPay Server {version} has a known sign-in flaw; upgrade it to 2.4.2 or later")
    }))
}

fn only_store(granted: &[String]) -> Result<String> {
    let (mut names, mut stores) = (BTreeSet::new(), BTreeSet::new());
    for permission in granted {
        let (name, store) = permission.split_once(':').unwrap_or((permission, ""));
        if !PERMISSIONS.contains(&name) {
            return Err(Error::forbidden(format_args!(
                "the key can do more than was asked for: {}",
                clip(name, 100)
            )));
        }
        names.insert(name);
        stores.insert(store);
    }
    if let Some(missing) =
        PERMISSIONS.iter().find(|name| **name != VIEW_WALLET && !names.contains(*name))
    {
        return Err(Error::forbidden(format_args!("the key lacks the permission {missing}")));
    }
    match Vec::from_iter(stores)[..] {
        [store] if !store.is_empty() => Ok(store.to_owned()),
        _ => Err(Error::forbidden("the key covers more than one store; it must cover exactly one")),
    }
}

/// The preview comes first, because the other call reserves an address.
async fn wallet_address(api: &Api, store_id: &str) -> Option<String> {
    let path = |last| ["stores", store_id, "payment-methods", "BTC-CHAIN", "wallet", last];
    let address = match api.get::<Value>(&path("preview"), &[("count", "1")]).await {
        Ok(preview) => preview["addresses"][0]["address"].clone(),
        Err(_) => api.get::<Value>(&path("address"), &[]).await.ok()?["address"].clone(),
    };
    address.as_str().map(str::to_owned)
}
