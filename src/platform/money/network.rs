use bech32::hrp;

use crate::platform::input::text_enum;

/// The first bytes of the older kinds of test address.
const TEST_KEY_HASH: u8 = 0x6f;
const TEST_SCRIPT_HASH: u8 = 0xc4;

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
        match (bech32::segwit::decode(address), base58ck::decode_check(address).as_deref()) {
            (Ok((prefix, ..)), _) if prefix == hrp::TB => Self::Testnet,
            (Ok((prefix, ..)), _) if prefix == hrp::BCRT => Self::Regtest,
            (_, Ok([TEST_KEY_HASH | TEST_SCRIPT_HASH, hash @ ..])) if hash.len() == 20 => {
                Self::Testnet
            }
            _ => Self::Mainnet,
        }
    }
}

#[cfg(test)]
mod tests {
    use bitcoin::Address;
    use bitcoin::hashes::Hash;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn it_agrees_with_rust_bitcoin(hash: [u8; 20], cut in 0..70_usize, typo in "[a-zA-Z0-9]?") {
            use bitcoin::Network::{Bitcoin, Regtest, Testnet};
            let script = bitcoin::Script::from_bytes(&hash);
            let whole = [Bitcoin, Testnet, Regtest].into_iter().flat_map(|network| [
                Address::p2pkh(bitcoin::PubkeyHash::from_byte_array(hash), network),
                Address::p2sh(script, network).unwrap(),
                Address::p2wsh(script, network),
            ]);
            for address in whole.map(|address| address.to_string()) {
                let (head, tail) = address.split_at(cut.min(address.len() - 1));
                let mistyped = format!("{head}{typo}{}", &tail[1..]);
                for text in [mistyped, address.to_uppercase(), address] {
                    let expected = match text.parse::<Address<_>>() {
                        Ok(parsed) if parsed.is_valid_for_network(Testnet) => Network::Testnet,
                        Ok(parsed) if parsed.is_valid_for_network(Regtest) => Network::Regtest,
                        _ => Network::Mainnet,
                    };
                    prop_assert_eq!(Network::of_address(&text), expected, "{}", text);
                }
            }
        }
    }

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
