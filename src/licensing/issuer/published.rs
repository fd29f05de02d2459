//! The public halves, as the SDKs and JWT libraries read them.

use data_encoding::{BASE64URL_NOPAD, HEXLOWER};
use ed25519_dalek::VerifyingKey;
use ed25519_dalek::pkcs8::EncodePublicKey;
use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use serde::Serialize;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::{Issuer, KeyState};

#[derive(Debug, Serialize, ToSchema)]
pub struct PublicKey {
    /// The key that signs now, in SPKI form.
    pub public_key_pem: String,
    #[schema(examples("ed25519"))]
    key_algorithm: &'static str,
    #[schema(examples(2))]
    key_format_version: u8,
    /// Every key that has signed, or is about to.
    pub keys: Vec<IssuerKey>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct IssuerKey {
    pub kid: String,
    pub state: KeyState,
    pub public_key_pem: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Jwks {
    keys: Vec<Jwk>,
}

impl Jwks {
    /// Each in base64url.
    pub fn raw_keys(&self) -> impl Iterator<Item = &str> {
        self.keys.iter().map(|key| &*key.x)
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct KeyChain {
    /// JWTs, oldest first. In each, a signing key names the `next_key`.
    endorsements: Vec<String>,
}

#[derive(Debug, Serialize, ToSchema)]
struct Jwk {
    kty: &'static str,
    crv: &'static str,
    alg: &'static str,
    #[serde(rename = "use")]
    usage: &'static str,
    kid: String,
    x: String,
}

/// The RFC 7638 thumbprint.
pub(super) fn key_id(key: &VerifyingKey) -> String {
    let x = BASE64URL_NOPAD.encode(key.as_bytes());
    BASE64URL_NOPAD.encode(&Sha256::digest(format!(r#"{{"crv":"Ed25519","kty":"OKP","x":"{x}"}}"#)))
}

fn pem(key: &VerifyingKey) -> String {
    key.to_public_key_pem(LineEnding::LF).expect("a key has a PEM form")
}

impl Issuer {
    pub fn public_key(&self) -> PublicKey {
        let ring = self.ring();
        let keys = ring.public.iter().zip(&ring.states).map(|(key, &state)| IssuerKey {
            kid: key_id(key),
            state,
            public_key_pem: pem(key),
        });
        PublicKey {
            public_key_pem: pem(&ring.public[0]),
            key_algorithm: "ed25519",
            key_format_version: 2,
            keys: keys.collect(),
        }
    }

    /// The key that signs now, for where a PEM's line breaks would be lost.
    pub fn public_key_hex(&self) -> String {
        HEXLOWER.encode(self.ring().public[0].as_bytes())
    }

    pub fn key_chain(&self) -> KeyChain {
        KeyChain { endorsements: self.ring().endorsements.clone() }
    }

    /// Without the retired keys, so that no lease of theirs is believed.
    pub fn jwks(&self) -> Jwks {
        let ring = self.ring();
        let live =
            ring.public.iter().zip(&ring.states).filter(|(_, state)| **state != KeyState::Retired);
        let jwk = |key: &VerifyingKey| Jwk {
            kty: "OKP",
            crv: "Ed25519",
            alg: "EdDSA",
            usage: "sig",
            kid: key_id(key),
            x: BASE64URL_NOPAD.encode(key.as_bytes()),
        };
        Jwks { keys: live.map(|(key, _)| jwk(key)).collect() }
    }
}
