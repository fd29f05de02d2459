//! Payment providers.

use crate::input::text_enum;

text_enum! {
    pub enum ProviderKind {
        Btcpay = "btcpay",
        Zaprite = "zaprite",
    }
}
