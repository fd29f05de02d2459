//! Values that must not be printed, and how they are kept at rest.

pub mod key_file;
mod vault;

use std::fmt;

use data_encoding::{BASE64URL_NOPAD, HEXLOWER};
use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize, Serializer};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::platform::input::{schema, text_enum};

pub use vault::{Purpose, Sealed, Vault};

text_enum! {
    /// A secret changes in two steps, and both the old and the new one work in between.
    #[derive(Default)]
    pub enum RotationStage {
        #[default]
        Start = "start",
        /// Retires the old one.
        Finish = "finish",
        /// Drops the new one.
        Undo = "undo",
    }
}

/// Prints and serialises as a placeholder, unless a field opts in with [`Secret::reveal`].
#[derive(Clone, Default, Deserialize)]
#[serde(from = "String")]
pub struct Secret(Zeroizing<String>);

schema!(Secret, serde_json::json!({"type": "string"}));

impl Secret {
    /// `prefix`, then 256 random bits as 43 base64url characters.
    pub fn generate(prefix: &str) -> Self {
        format!("{prefix}{}", BASE64URL_NOPAD.encode(&rand::random::<[u8; 32]>())).into()
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// The form in which tokens are stored and looked up.
    pub fn hash(&self) -> String {
        sha256_hex(self.expose())
    }

    /// Compares hashes in constant time, which hides the lengths too.
    pub fn matches(&self, other: &Self) -> bool {
        self.hash().as_bytes().ct_eq(other.hash().as_bytes()).into()
    }

    /// Lower-case hex HMAC-SHA256 of `message`, keyed with this secret's text.
    pub fn sign(&self, message: &[u8]) -> String {
        let mac =
            Hmac::<Sha256>::new_from_slice(self.0.as_bytes()).expect("HMAC takes any key length");
        HEXLOWER.encode(&mac.chain_update(message).finalize().into_bytes())
    }

    /// For `#[serde(serialize_with)]` on the one answer that hands a secret over.
    pub fn reveal<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.expose())
    }

    #[expect(clippy::ref_option, reason = "the signature that serde calls")]
    pub fn reveal_some<S: Serializer>(
        secret: &Option<Self>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        secret.as_ref().map(Self::expose).serialize(serializer)
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(Zeroizing::new(text))
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[secret]")
    }
}

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{self:?}"))
    }
}

pub fn sha256_hex(bytes: impl AsRef<[u8]>) -> String {
    HEXLOWER.encode(&Sha256::digest(bytes))
}
