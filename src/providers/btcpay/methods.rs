//! The ways in which a store can take money and give it back, which may change at any time.

use serde::Deserialize;
use serde_json::{Value, json};

use super::Store;
use super::server::ServerInfo;
use super::wire::MethodData;
use crate::platform::error::{Error, Result};
use crate::platform::money::Amount;
use crate::providers::Obstacle;
use crate::providers::lenient::Readable;

pub const ON_CHAIN: &str = "BTC-CHAIN";
pub const LIGHTNING: &str = "BTC-LN";
/// It only fronts the Lightning node, and makes no payouts.
const LNURL: &str = "BTC-LNURL";
/// Less than this cannot be sent to some kinds of address.
const HIGHEST_DUST_LIMIT: i64 = 546;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct StoreMethod {
    payment_method_id: String,
}

impl Store {
    /// Those that are enabled, and that this connection may use.
    async fn methods(&self) -> Result<Vec<String>> {
        let path = ["stores", &self.id, "payment-methods"];
        let Readable::<StoreMethod>(all) = self.api.get(&path, &[("onlyEnabled", "true")]).await?;
        let ids = all.into_iter().map(|method| method.payment_method_id);
        Ok(ids.filter(|id| id != LNURL && (id == ON_CHAIN || !self.on_chain_only)).collect())
    }

    pub(super) async fn find_obstacle(&self) -> Result<Option<Obstacle>> {
        let (methods, server) = tokio::join!(self.methods(), ServerInfo::of(&self.api));
        if methods?.is_empty() {
            let (problem, remedy) = if self.on_chain_only {
                (
                    "the store has no on-chain wallet, which a scoped caller's connection needs",
                    "Set up a wallet in BTCPay, or connect again as the owner",
                )
            } else {
                (
                    "the store has no wallet and no Lightning node, so nothing can be sold",
                    "Set up or switch on one of them in BTCPay",
                )
            };
            return Ok(Some(Obstacle { blocks: true, problem: problem.into(), remedy }));
        }
        Ok(server?.is_syncing().then(|| Obstacle {
            blocks: false,
            problem: "BTCPay's node is still syncing, and orders may fail until it has caught up"
                .into(),
            remedy: "Wait for it; BTCPay's own pages show how far it is",
        }))
    }

    /// The field of a refund that says how it can be claimed, and its value.
    pub(super) async fn payout_choice(
        &self,
        invoice_id: &str,
        sats: Amount,
    ) -> Result<(&'static str, Value)> {
        let enabled = self.methods().await?;
        // A plugin's method may make no payouts, and naming one such would fail the refund.
        let mut usable = vec![ON_CHAIN, LIGHTNING];
        usable.retain(|method| enabled.iter().any(|id| id == method));
        let (Some(first), Some(last)) = (usable.first(), usable.last()) else {
            return Err(Error::conflict(
                "the store has no payout method; give it a wallet or a Lightning node in BTCPay, \
                 or record the refund as made elsewhere",
            ));
        };
        if ServerInfo::of(&self.api).await?.is_at_least(&[2, 4, 1]) {
            return Ok(("payoutMethods", json!(usable)));
        }
        let suits_lightning = i64::from(sats) < HIGHEST_DUST_LIMIT
            || self.payments(invoice_id).await?.iter().any(MethodData::was_paid_by_lightning);
        Ok(("payoutMethodId", json!(if suits_lightning { last } else { first })))
    }
}
