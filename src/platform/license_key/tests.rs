use keysat_licensing_client::LicenseKey;
use proptest::prelude::*;

use super::*;

const NOISE: &str = "\r\n|\n> | |\u{a0}|\u{200b}|\u{ad}|\u{2013}|\u{201c}";

fn signing_key() -> SigningKey {
    SigningKey::from_bytes(&[7; 32])
}

fn verify(text: &str) -> Result<Payload, KeyError> {
    Payload::verify(text, &signing_key().verifying_key())
}

fn signed(bytes: &[u8]) -> String {
    let signature = signing_key().sign(bytes).to_bytes();
    format!("LIC1-{}-{}", BASE32_NOPAD.encode(bytes), BASE32_NOPAD.encode(&signature))
}

prop_compose! {
    fn payloads()(
        ids: [u128; 2],
        issued_at in 0..1_i64 << 40,
        expires_at in prop::option::of(1..1_i64 << 40),
        bound_to: Option<[u8; 32]>,
        is_trial: bool,
        entitlements in prop::collection::vec("[!-~]{1,64}", 0..8),
    ) -> Payload {
        Payload {
            product_id: ProductId(Uuid::from_u128(ids[0])),
            license_id: LicenseId(Uuid::from_u128(ids[1])),
            issued_at: Time::from_unix(issued_at),
            expires_at: expires_at.map(Time::from_unix),
            bound_to: bound_to.map(FingerprintHash),
            is_trial,
            entitlements,
        }
    }
}

proptest! {
    #![proptest_config(crate::platform::seeded())]

    #[test]
    fn keys_round_trip_and_the_sdk_reads_the_same(payload in payloads()) {
        let key = payload.sign(&signing_key());
        prop_assert_eq!(verify(&key), Ok(payload.clone()));

        let theirs = LicenseKey::parse(&key).unwrap().payload;
        prop_assert_eq!(theirs.version, 2);
        prop_assert_eq!(theirs.product_uuid(), payload.product_id.to_string());
        prop_assert_eq!(theirs.license_uuid(), payload.license_id.to_string());
        prop_assert_eq!(theirs.issued_at, payload.issued_at.unix());
        prop_assert_eq!(theirs.expires_at, payload.expires_at.map_or(0, Time::unix));
        prop_assert_eq!(theirs.is_trial(), payload.is_trial);
        let fingerprint = FingerprintHash(theirs.fingerprint_hash);
        prop_assert_eq!(theirs.is_fingerprint_bound().then_some(fingerprint), payload.bound_to);
        prop_assert_eq!(theirs.entitlements, payload.entitlements);
    }

    #[test]
    fn version_1_keys_are_read_as_the_sdk_reads_them(
        body in prop::collection::vec(any::<u8>(), 72),
        bound: bool,
    ) {
        let key = signed(&[&[1, u8::from(bound)], &body[..]].concat());
        let (ours, theirs) = (verify(&key).unwrap(), LicenseKey::parse(&key).unwrap().payload);
        prop_assert_eq!(ours.license_id.to_string(), theirs.license_uuid());
        prop_assert_eq!(ours.issued_at.unix(), theirs.issued_at);
        prop_assert_eq!(ours.expires_at, None);
        prop_assert_eq!(ours.bound_to, bound.then_some(FingerprintHash(theirs.fingerprint_hash)));
    }

    #[test]
    fn no_flipped_bit_verifies(payload in payloads(), at: prop::sample::Index, bit in 0..8_u8) {
        let mut bytes = payload.to_bytes();
        let signature = BASE32_NOPAD.encode(&signing_key().sign(&bytes).to_bytes());
        *at.get_mut(&mut bytes) ^= 1_u8 << bit;
        let key = format!("LIC1-{}-{signature}", BASE32_NOPAD.encode(&bytes));
        prop_assert!(verify(&key).is_err());
    }

    #[test]
    fn cut_or_padded_payloads_are_refused_even_when_signed(
        payload in payloads(),
        at: prop::sample::Index,
        extra: u8,
    ) {
        let bytes = payload.to_bytes();
        for bytes in [&bytes[..at.index(bytes.len())], &[&bytes[..], &[extra]].concat()] {
            prop_assert_eq!(verify(&signed(bytes)), Err(KeyError::BadFormat));
            prop_assert!(LicenseKey::parse(&signed(bytes)).is_err());
        }
    }

    #[test]
    fn no_bytes_panic_the_parser(
        version in 0..4_u8,
        bytes in prop::collection::vec(any::<u8>(), 0..300),
    ) {
        let text = String::from_utf8_lossy(&bytes);
        let payload = BASE32_NOPAD.encode(&[&[version], &bytes[..]].concat());
        let well_shaped = format!("LIC1-{payload}-{}", "A".repeat(103));
        for key in [text.to_string(), format!("LIC1-{text}"), well_shaped] {
            prop_assert!(verify(&key).is_err());
        }
    }

    #[test]
    fn noise_anywhere_changes_nothing(
        payload in payloads(),
        noise in prop::collection::vec((any::<prop::sample::Index>(), NOISE), 0..12),
    ) {
        let key = payload.sign(&signing_key()).to_lowercase();
        let mut key: Vec<String> = key.chars().map(String::from).collect();
        for (at, text) in noise {
            key.insert(at.index(key.len() + 1), text);
        }
        prop_assert_eq!(verify(&key.concat()), Ok(payload));
    }
}
