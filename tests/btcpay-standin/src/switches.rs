//! What a test can change about the server.

use std::time::Duration;

use crate::Outage;
use crate::store::Store;
use crate::{Btcpay, Role, Wallet, Webhook};

impl Btcpay {
    /// Permissions and errors change at 2.4; a 1.x also has the old method list and wallet paths.
    pub fn set_version(&self, version: &str) {
        self.world.lock().version = version.into();
    }

    /// Adds a store with the starting settings, and returns its id. Older stores keep working.
    pub fn new_store(&self) -> String {
        self.world.lock().stores.push(Store::new());
        self.store_id()
    }

    pub fn set_wallet(&self, wallet: Wallet) {
        self.world.lock().newest_store().wallet = wallet;
    }

    /// Mainnet Lightning beside the wallet, whatever the wallet's network.
    pub fn set_lightning(&self, enabled: bool) {
        self.world.lock().newest_store().lightning = enabled;
    }

    /// A plugin's payment method beside the others.
    pub fn set_plugin(&self, enabled: bool) {
        self.world.lock().newest_store().plugin = enabled;
    }

    pub fn set_role(&self, role: Role) {
        self.world.lock().newest_store().role = role;
    }

    /// While its node is syncing, no invoice can be paid in bitcoin.
    pub fn set_synced(&self, synced: bool) {
        self.world.lock().synced = synced;
    }

    /// What a refused invoice quotes from BTCPay's log, after the causes.
    pub fn set_log_line(&self, line: &str) {
        self.world.lock().log_line = line.into();
    }

    /// The underpayment accepted by an invoice that names no tolerance of its own.
    pub fn set_tolerance(&self, percent: u64) {
        self.world.lock().newest_store().tolerance_percent = percent;
    }

    /// The price of one bitcoin. With `None` the rate source fails.
    pub fn set_rate(&self, currency: &str, rate: Option<&str>) {
        let mut world = self.world.lock();
        let rates = &mut world.newest_store().rates;
        match rate {
            Some(rate) => rates.insert(currency.into(), rate.into()),
            None => rates.remove(currency),
        };
    }

    /// The pages and outgoing webhooks still work.
    pub fn set_outage(&self, outage: Option<Outage>) {
        self.world.lock().outage = outage;
    }

    /// Greenfield calls whose path holds `part`, such as `/wallet/`, get 500.
    pub fn fail_calls(&self, part: Option<&str>) {
        self.world.lock().failing_path = part.map(Into::into);
    }

    /// Real time. An invoice is made after it, and a refund before it, even if the caller has gone.
    pub fn set_delay(&self, delay: Duration) {
        self.world.lock().delay = delay;
    }

    /// Events raised meanwhile are never sent.
    pub fn lose_webhooks(&self, lose: bool) {
        self.world.lock().losing_webhooks = lose;
    }

    /// Changes or removes webhooks, as the operator could.
    pub fn edit_webhooks(&self, edit: impl FnOnce(&mut Vec<Webhook>)) {
        edit(&mut self.world.lock().webhooks);
    }

    /// A key with these full permission names. One with no `:{store id}` covers all stores.
    pub fn mint_key(&self, permissions: &[impl AsRef<str>]) -> String {
        self.world.lock().add_key(permissions.iter().map(|name| name.as_ref().into()).collect())
    }

    pub fn revoke_key(&self, key: &str) {
        self.world.lock().keys.remove(key);
    }
}
