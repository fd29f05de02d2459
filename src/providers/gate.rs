//! Connecting a provider decides where buyers' money lands. Anyone but the master may do it only
//! where no real money can be at stake. The scope itself is checked by the permit.

use super::connections::Connection;
use crate::access::Actor;
use crate::platform::app::Db;
use crate::platform::error::Result;
use crate::platform::format;
use crate::platform::money::{Network, ProviderKind};

/// Run when a change is asked for, and again in the transaction that makes it.
pub fn check(db: &Db<'_>, actor: &Actor) -> Result<()> {
    actor.require_provider(ProviderKind::Btcpay)?;
    if !db.app.config.sandbox {
        actor.require_master("outside sandbox mode, changing a payment provider")?;
    }
    if Connection::live().only("network = 'mainnet'").count(db)? > 0 {
        actor.require_master("while a mainnet store is connected, changing a payment provider")?;
    }
    Ok(())
}

/// `doubt` is whatever went wrong in examining the store.
pub fn check_network(actor: &Actor, network: Network, doubt: Option<&str>) -> Result<()> {
    if network != Network::Mainnet {
        return Ok(());
    }
    let what = "this store is on mainnet, or has no on-chain test address to prove otherwise; \
                connecting it";
    actor.require_master(what).map_err(|mut refusal| {
        refusal.message.extend(doubt.map(|doubt| format!(". {}", format::sentence(doubt))));
        refusal
    })
}
