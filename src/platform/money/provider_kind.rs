use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Currency;
use crate::platform::db::json_column;
use crate::platform::input::text_enum;

text_enum! {
    pub enum ProviderKind {
        Btcpay = "btcpay",
        Zaprite = "zaprite",
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ProviderKinds(pub Vec<ProviderKind>);

json_column!(ProviderKinds);

impl ProviderKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Btcpay => "BTCPay",
            Self::Zaprite => "Zaprite",
        }
    }

    /// How Zaprite counts a currency without cents is unknown. A guess could be 100 times off.
    pub fn takes(self, listed: Currency) -> bool {
        self == Self::Btcpay || listed == Currency::SAT || listed.decimals() == 2
    }

    /// BTCPay is always asked for satoshis. A card is charged in the currency of the price.
    pub fn charges_in(self, listed: Currency) -> Currency {
        match self {
            Self::Btcpay => Currency::SAT,
            Self::Zaprite => listed,
        }
    }
}
