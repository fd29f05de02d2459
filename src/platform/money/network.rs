use bitcoin::address::{Address, NetworkUnchecked};

use crate::platform::input::text_enum;

text_enum! {
    pub enum Network {
        Mainnet = "mainnet",
        /// Signet too, which has the same addresses.
        Testnet = "testnet",
        Regtest = "regtest",
    }
}

impl Network {
    /// Only a test address with a good checksum proves a test network. All else is real money.
    pub fn of_address(address: &str) -> Self {
        match address.parse::<Address<NetworkUnchecked>>() {
            Ok(address) if address.is_valid_for_network(bitcoin::Network::Testnet) => Self::Testnet,
            Ok(address) if address.is_valid_for_network(bitcoin::Network::Regtest) => Self::Regtest,
            _ => Self::Mainnet,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_test_address_counts() {
        let on = |network| Address::p2wsh(bitcoin::Script::new(), network).to_string();
        let (regtest, signet) = (on(bitcoin::Network::Regtest), on(bitcoin::Network::Signet));
        assert_eq!(Network::of_address(&regtest), Network::Regtest);
        assert_eq!(Network::of_address(&signet.to_uppercase()), Network::Testnet);
        for text in
            [&on(bitcoin::Network::Bitcoin), &regtest[..regtest.len() - 1], "tb1", "2-of-tpub", ""]
        {
            assert_eq!(Network::of_address(text), Network::Mainnet, "{text}");
        }
    }
}
