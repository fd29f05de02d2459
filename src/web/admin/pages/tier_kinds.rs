//! The four things that a tier can sell, and which fields each needs.

use super::prelude::*;
use crate::catalog::tiers::NewTier;
use crate::platform::error::Error;
use crate::platform::input::{Seconds, text_enum};

const OF_EVERY_KIND: &str = "name slug price_value_override max_machines description entitlements \
                             lease_seconds seat_timeout_seconds public";

text_enum! {
    pub enum Kind {
        Perpetual = "perpetual",
        Timed = "timed",
        Subscription = "subscription",
        Trial = "trial",
    }
}

pub fn choices(path: &str) -> Block {
    let choice = |kind: &Kind| (kind.title(), kind.note(), format!("{path}?kind={kind}"));
    Block::Choices(Kind::ALL.iter().map(choice).collect())
}

impl Kind {
    pub fn chosen(visit: &Visit) -> Option<Self> {
        Self::named(visit.values.filled("kind").unwrap_or(visit.query.text("kind")))
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Perpetual => "A license for ever",
            Self::Timed => "A license for a time",
            Self::Subscription => "A subscription",
            Self::Trial => "A trial",
        }
    }

    fn note(self) -> &'static str {
        match self {
            Self::Perpetual => "Paid once. Updates can end after a time, and be bought again.",
            Self::Timed => "Paid once, and it ends. Nobody is reminded to renew.",
            Self::Subscription => {
                "Paid for each period, with reminders. It can start with free days."
            }
            Self::Trial => "Some days to try it, usually free, and once for each person.",
        }
    }

    fn own_fields(self) -> &'static str {
        match self {
            Self::Perpetual => "updates_seconds updates_price max_quantity tier_rank highlighted",
            Self::Timed => "duration_seconds grace_seconds max_quantity tier_rank highlighted",
            Self::Subscription => {
                "renewal_period_days trial_days grace_period_days max_quantity tier_rank \
                 highlighted one_trial_each"
            }
            Self::Trial => "duration_seconds one_trial_each",
        }
    }

    /// Its own among all of a tier's fields, with the values that most sellers want.
    pub fn narrow(self, all: Vec<Field>) -> Vec<Field> {
        let names: Vec<_> = OF_EVERY_KIND.split(' ').chain(self.own_fields().split(' ')).collect();
        let own = all.into_iter().filter(|field| names.contains(&field.name));
        let fitted = own.map(|field| match (self, field.name) {
            (Self::Trial, "price_value_override") => field.value(0).hint("0 is free."),
            (Self::Trial, "duration_seconds") => field.value("14 days").required().hint(""),
            (_, "price_value_override") => field.hint("Empty is the product’s price."),
            (_, "duration_seconds") => field.value("1 year").required().hint("Or such as 30 days."),
            (_, "renewal_period_days") => {
                field.value("1 month").required().hint("Or such as 12 months, or 30 days.")
            }
            _ => field,
        });
        let is_trial = (self == Self::Trial).then(|| Field::hidden("is_trial", "on"));
        fitted.chain([Field::hidden("kind", self)]).chain(is_trial).collect()
    }

    /// Without its length, any of them would be for ever.
    pub fn check(self, new: &NewTier) -> Result<()> {
        let name = match self {
            Self::Timed | Self::Trial if new.duration_seconds.is_none_or(Seconds::is_zero) => {
                "duration_seconds"
            }
            Self::Subscription if new.is_recurring != Some(true) => "renewal_period_days",
            _ => return Ok(()),
        };
        Err(Error::invalid(name, "is needed for this kind of tier"))
    }
}
