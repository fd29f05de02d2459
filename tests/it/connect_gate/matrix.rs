//! Every caller, in each mode, against every kind of store.

use btcpay_standin::Wallet;
use serde_json::json;

use super::rig::{Footprint, Mode, Reply, Rig};
use crate::support::Client;
use btcpay_standin::Outage;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Caller {
    Master,
    ProviderKey,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Store {
    With(Wallet),
    /// A regtest store, were its wallet calls to answer.
    WalletCallsFail,
    /// A regtest store, were anything to answer.
    Down,
}

#[derive(Clone, Copy, Debug)]
struct Case {
    caller: Caller,
    mode: Mode,
    store: Store,
}

fn cases() -> impl Iterator<Item = Case> {
    use Wallet::{Junk, LightningOnly, Mainnet, Regtest, Testnet};
    [Caller::Master, Caller::ProviderKey].into_iter().flat_map(|caller| {
        [Mode::Sandbox, Mode::Production].into_iter().flat_map(move |mode| {
            let wallets = [Regtest, Testnet, Mainnet, LightningOnly, Junk].map(Store::With);
            let stores = wallets.into_iter().chain([Store::WalletCallsFail, Store::Down]);
            stores.map(move |store| Case { caller, mode, store })
        })
    })
}

impl Store {
    fn network(self) -> &'static str {
        match self {
            Self::With(Wallet::Regtest) => "regtest",
            Self::With(Wallet::Testnet) => "testnet",
            _ => "mainnet",
        }
    }

    fn set_up(self, rig: &Rig) {
        match self {
            Self::With(wallet) => rig.btcpay.set_wallet(wallet),
            Self::WalletCallsFail => rig.btcpay.fail_calls(Some("/wallet/")),
            Self::Down => rig.btcpay.set_outage(Some(Outage::Unavailable)),
        }
    }
}

impl Case {
    async fn start(self) -> (Rig, Client) {
        // Shown only on failure, where the last line names the case.
        println!("{self:?}");
        let rig = Rig::start(self.mode).await;
        let caller = match self.caller {
            Caller::Master => Client::clone(&rig.server),
            Caller::ProviderKey => rig.agent().await,
        };
        (rig, caller)
    }

    /// A word from the first rule that refuses, when a store on `network` is at stake.
    fn refusal(self, network: &str) -> Option<&'static str> {
        match self.caller {
            Caller::ProviderKey if self.mode == Mode::Production => Some("outside sandbox mode"),
            Caller::ProviderKey if network == "mainnet" => Some("mainnet"),
            Caller::Master | Caller::ProviderKey => None,
        }
    }

    async fn check_connecting(self, rig: &Rig, caller: &Client) {
        self.store.set_up(rig);
        assert_no_role_may(rig, "btcpay/connect").await;
        let before = rig.footprint().await;

        let reply = rig.connect(caller).await;

        let mut after = rig.footprint().await;
        match self.refusal(self.store.network()) {
            Some(reason) => reply.refused(reason),
            None if self.store == Store::Down => assert_eq!(reply.status, 502),
            None => {
                reply.ok();
                assert_eq!(rig.status().await["network"], self.store.network());
                return assert_replaced(rig, &before, &after);
            }
        }
        if self.store == Store::Down {
            // No key can be revoked on a server that does not answer.
            after.keys.retain(|key| before.keys.contains(key));
        }
        assert_eq!(after, before);
    }
}

/// Roles change nothing, so they share each case's daemon rather than boot their own.
async fn assert_no_role_may(rig: &Rig, route: &str) {
    let before = rig.footprint().await;
    for role in ["merchant-onboard", "full-admin"] {
        let caller = rig.server.scoped(role, json!({})).await;
        caller.post(route, json!({})).await.fails(403, "payment_providers:write");
    }
    assert_eq!(rig.footprint().await, before);
}

#[track_caller]
fn assert_replaced(rig: &Rig, before: &Footprint, after: &Footprint) {
    assert_eq!(after.store_id, rig.btcpay.store_id());
    assert_eq!((after.keys.len(), after.webhooks.len()), (1, 1));
    assert!(after.keys != before.keys && after.webhooks != before.webhooks);
}

#[tokio::test]
async fn connecting() {
    for case in cases() {
        let (rig, caller) = case.start().await;
        case.check_connecting(&rig, &caller).await;
    }
}

#[tokio::test]
async fn reconnecting_away_from_a_test_store() {
    for case in cases() {
        let (rig, caller) = case.start().await;
        rig.connect(&rig.server).await.ok();
        rig.btcpay.new_store();
        case.check_connecting(&rig, &caller).await;
    }
}

#[tokio::test]
async fn reconnecting_to_a_test_store() {
    let gated = |case: &Case| case.caller == Caller::ProviderKey && case.store != Store::Down;
    for case in cases().filter(gated) {
        let (rig, caller) = case.start().await;
        case.store.set_up(&rig);
        rig.connect(&rig.server).await.ok();
        rig.btcpay.fail_calls(None);
        rig.btcpay.new_store();
        let before = rig.footprint().await;

        let reply = rig.connect(&caller).await;

        if let Some(reason) = case.refusal(case.store.network()) {
            reply.refused(reason);
            assert_eq!(rig.footprint().await, before);
        } else {
            reply.ok();
            assert_replaced(&rig, &before, &rig.footprint().await);
        }
    }
}

#[tokio::test]
async fn disconnecting() {
    for case in cases() {
        let (rig, caller) = case.start().await;
        // An outage begins once the store is known to be on regtest.
        let down = case.store == Store::Down;
        let store = if down { Store::With(Wallet::Regtest) } else { case.store };
        store.set_up(&rig);
        rig.connect(&rig.server).await.ok();
        rig.btcpay.set_outage(down.then_some(Outage::Unavailable));
        assert_no_role_may(&rig, "btcpay/disconnect").await;
        let before = rig.footprint().await;

        let reply = Reply::from(caller.post("btcpay/disconnect", json!({})).await);

        if let Some(reason) = case.refusal(store.network()) {
            reply.refused(reason);
            assert_eq!(rig.footprint().await, before);
        } else {
            reply.ok();
            assert_eq!(rig.status().await["connected"], false);
            if !down {
                rig.assert_no_trace().await;
            }
        }
    }
}
