//! What an order is to do once it is paid.

use serde::{Deserialize, Serialize};

use crate::billing::ledger::{Quote, SaleKind};
use crate::platform::app::Db;
use crate::platform::db::{Execute, json_column};
use crate::platform::error::Result;
use crate::platform::id::OrderRef;
use crate::platform::input::Days;

/// Its tag is the order's `kind`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Intent {
    Purchase {
        trial_days: Days,
        /// Whether the first period is still to be paid.
        trial_only: bool,
    },
    Renewal {
        quote: Quote,
    },
    Upgrade {
        quote: Quote,
    },
}

json_column!(Intent);

impl Intent {
    /// A receipt knows three kinds, so more updates count as a renewal.
    pub fn of(quote: Quote) -> Self {
        match quote.kind {
            SaleKind::TierChange => Self::Upgrade { quote },
            _ => Self::Renewal { quote },
        }
    }

    /// Not for a settled order, which may be older than the ledger and have another form.
    pub fn load(db: &Db<'_>, order_ref: OrderRef) -> Result<Self> {
        db.value("SELECT intent FROM orders WHERE id = ?", [order_ref])
    }
}
