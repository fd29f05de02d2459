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
    /// BTCPay is always asked for satoshis. A card is charged in the currency of the price.
    pub fn charges_in(self, listed: Currency) -> Currency {
        match self {
            Self::Btcpay => Currency::Sat,
            Self::Zaprite => listed,
        }
    }
}
