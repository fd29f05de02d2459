//! Asking for a key, and finding out from BTCPay itself what the key that came back can do.

use std::collections::BTreeSet;

use reqwest::{Method, StatusCode};
use serde::Deserialize;
use serde_json::Value;
use url::{Host, form_urlencoded};

use super::Api;
use super::methods::ON_CHAIN;
use super::server::ServerInfo;
use crate::platform::config::BaseUrl;
use crate::platform::error::{Error, Result};
use crate::platform::input::clip;
use crate::platform::money::Network;
use crate::providers::Grant;
use crate::providers::exchange::Answer;

/// None of these can spend from or change the wallet. The store's settings include its open pull
/// payments, though, and whoever knows one can claim it.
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

/// Browsers stop before they post from an https page to an address that is not secure.
pub fn callback_warning(btcpay: &BaseUrl, origin: &BaseUrl) -> Option<String> {
    let callback = origin.to_url();
    let is_secure = callback.scheme() == "https"
        || match callback.host()? {
            Host::Ipv4(address) => address.is_loopback(),
            Host::Ipv6(address) => address.is_loopback(),
            Host::Domain(name) => matches!(name.rsplit('.').next(), Some("localhost" | "onion")),
        };
    (btcpay.to_url().scheme() == "https" && !is_secure).then(|| {
        format!(
            "BTCPay is on https and {origin} is not, so after you approve, your browser will warn \
             that the form is not secure. On a network that you trust, choose “Send anyway” or \
             “Continue”: the new key then travels unencrypted. Otherwise, start again from these \
             admin pages on an https address, or on localhost through a tunnel"
        )
    })
}

#[derive(Deserialize)]
struct CurrentKey {
    permissions: Vec<String>,
}

impl Grant {
    pub async fn inspect(api: &Api) -> Result<Self> {
        let outdated = ServerInfo::of(api).await?.check_version()?;
        let store_id = store_of_key(api).await?;
        let store: Value = api.get(&["stores", &store_id], &[]).await?;
        let (address, unread) = match wallet_address(api, &store_id).await {
            Ok(address) => (address, None),
            Err(error) => {
                let warning = format!(
                    "the store's wallet could not be read, so it counts as mainnet ({error}); if \
                     it is a test store, connect again as its Owner"
                );
                (None, Some(warning))
            }
        };
        Ok(Self {
            store_id,
            store_name: clip(store["name"].as_str().unwrap_or("BTCPay"), 200),
            network: address.map_or(Network::Mainnet, |address| Network::of_address(&address)),
            warning: unread.into_iter().chain(outdated).reduce(|one, two| format!("{one}. {two}")),
        })
    }
}

/// A refusal if the key can do more or less than was asked for.
pub(super) async fn store_of_key(api: &Api) -> Result<String> {
    only_store(&api.get::<CurrentKey>(&["api-keys", "current"], &[]).await?.permissions)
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

/// `None` if the store has no wallet. The preview comes first, because the other call reserves an
/// address.
async fn wallet_address(api: &Api, store_id: &str) -> Result<Option<String>> {
    let path = |last| ["stores", store_id, "payment-methods", ON_CHAIN, "wallet", last];
    let request = api.request(Method::GET, &path("preview")).query(&[("count", "1")]);
    let preview = match api.answer(request).await {
        Ok(answer) if answer.refuses(StatusCode::NOT_FOUND, "not-configured") => return Ok(None),
        answer => answer.and_then(Answer::json::<Value>),
    };
    let address = match preview {
        Ok(preview) => preview["addresses"][0]["address"].clone(),
        // Before 2.4 the second call is never allowed, so the first has the better reason.
        Err(error) => {
            api.get::<Value>(&path("address"), &[]).await.or(Err(error))?["address"].take()
        }
    };
    Ok(address.as_str().map(str::to_owned))
}
