//! A visit to BTCPay's consent page, from its start to its one callback.

use serde::Serialize;
use utoipa::ToSchema;

use crate::platform::app::{Db, Tx};
use crate::platform::clock::{DAY, MINUTE, Time};
use crate::platform::config::BtcpayServer;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::ProfileId;
use crate::platform::input::text_enum;
use crate::platform::secrets::Secret;

const LIFETIME: i64 = 15 * MINUTE;
const KEEP_FOR: i64 = 30 * DAY;

text_enum! {
    pub enum AttemptOutcome {
        Pending = "pending",
        Connected = "connected",
        Refused = "refused",
        /// BTCPay never reports a cancelled consent, so that ends here too.
        Expired = "expired",
    }
}

record! {
    #[derive(Debug, Clone, Serialize, ToSchema)]
    #[schema(as = ConnectAttempt)]
    pub struct Attempt in "connect_attempts" {
        #[serde(skip)]
        pub id: String,
        pub merchant_profile_id: ProfileId,
        pub actor_hash: String,
        #[serde(skip)]
        pub server: BtcpayServer,
        #[serde(skip)]
        pub granted_key_hash: Option<String>,
        pub outcome: AttemptOutcome,
        /// Why it was refused.
        pub message: String,
        pub expires_at: Time,
    }
}

impl Attempt {
    /// Returns the state value, which is not stored.
    pub fn open(
        tx: &Tx<'_>,
        merchant_profile_id: ProfileId,
        actor_hash: &str,
        server: BtcpayServer,
    ) -> Result<Secret> {
        let state = Secret::generate("");
        tx.insert(
            "connect_attempts",
            columns![
                merchant_profile_id, actor_hash, server,
                id: state.hash(),
                outcome: AttemptOutcome::Pending,
                expires_at: tx.now + LIFETIME,
            ],
        )?;
        Ok(state)
    }

    /// Uses the state up, and returns the attempt as it was before.
    pub fn claim(tx: &Tx<'_>, state: &Secret, granted_key: &Secret) -> Result<Self> {
        let attempt = (Select::<Self>::all().with("id = ?", state.hash()).first(tx)?)
            .ok_or_else(|| Error::forbidden("this connect link is unknown; start again"))?;
        if attempt.granted_key_hash.is_none() {
            tx.update(
                "connect_attempts",
                &attempt.id,
                columns![granted_key_hash: granted_key.hash()],
            )?;
        }
        Ok(attempt)
    }

    pub fn close(&self, tx: &Tx<'_>, outcome: AttemptOutcome, message: &str) -> Result<()> {
        tx.update("connect_attempts", &self.id, columns![outcome, message])
    }

    pub fn latest(db: &Db<'_>, profile_id: ProfileId) -> Result<Option<Self>> {
        let mut latest = Select::<Self>::all()
            .with("merchant_profile_id = ?", profile_id)
            .newest_first()
            .first(db)?;
        if let Some(attempt) = &mut latest
            && attempt.outcome == AttemptOutcome::Pending
            && attempt.expires_at <= db.now
        {
            attempt.outcome = AttemptOutcome::Expired;
        }
        Ok(latest)
    }
}

pub fn prune(tx: &Tx<'_>) -> Result<()> {
    tx.run("DELETE FROM connect_attempts WHERE expires_at < ?", [tx.now - KEEP_FOR]).map(drop)
}
