//! What this area holds in memory.

use std::net::IpAddr;
use std::sync::atomic::AtomicI64;

use tokio::sync::Mutex;

use super::healing;
use super::rates::recent::Rates;
use crate::access::Visitor;
use crate::platform::app::App;
use crate::platform::clock::{Clock, HOUR, MINUTE};
use crate::platform::error::Result;
use crate::platform::input::Email;
use crate::platform::rate_limit::RateLimit;
use crate::platform::secrets::Secret;

pub struct State {
    pub(super) purchase_limit: RateLimit<IpAddr>,
    /// In force only while unpaid orders pile up.
    pub(super) strict_purchase_limit: RateLimit<IpAddr>,
    pub(super) trial_limit: RateLimit<IpAddr>,
    pub(super) recovery_limit: RateLimit<IpAddr>,
    /// Previews of codes, and whatever a buyer does with their key.
    pub(super) look_up_limit: RateLimit<IpAddr>,
    /// Mail that a stranger can cause.
    pub(super) unasked_mail_limit: RateLimit<Email>,
    /// Held from a refund's check until its record, so that a double click makes one pull payment.
    pub(super) refund_lock: Mutex<()>,
    pub(super) recent_rates: Rates,
    /// In Unix seconds.
    pub(super) daily_rate_failed_at: AtomicI64,
}

impl State {
    pub fn new(clock: &Clock) -> Self {
        Self {
            purchase_limit: RateLimit::new(clock, 30, MINUTE),
            strict_purchase_limit: RateLimit::new(clock, 5, HOUR),
            trial_limit: RateLimit::new(clock, 30, HOUR),
            recovery_limit: RateLimit::new(clock, 10, MINUTE),
            look_up_limit: RateLimit::new(clock, 60, MINUTE),
            unasked_mail_limit: RateLimit::new(clock, 5, HOUR),
            refund_lock: Mutex::default(),
            recent_rates: Rates::default(),
            daily_rate_failed_at: AtomicI64::new(0),
        }
    }

    /// For a buyer's request with their key, which may hold what a restore has lost.
    pub(super) async fn admit_holder(
        visitor: &Visitor,
        limit: fn(&Self) -> &RateLimit<IpAddr>,
        key: &Secret,
    ) -> Result<()> {
        limit(Self::of(&visitor.app)).take(&visitor.client())?;
        Box::pin(healing::heal(visitor.app.clone(), key.clone())).await
    }

    pub(super) fn of(app: &App) -> &Self {
        app.state()
    }
}
