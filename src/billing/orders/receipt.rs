//! Signed receipts. Their form is frozen: new facts go beside `body`, never into it.

use data_encoding::BASE64URL_NOPAD;
use ed25519_dalek::{Signature, VerifyingKey};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::licensing::Issuer;
use crate::platform::clock::Time;
use crate::platform::db::json_column;
use crate::platform::error::{Error, Result};
use crate::platform::id::{LicenseId, ProductId, TierId};
use crate::platform::input::{self, text_enum};
use crate::platform::money::{Amount, Currency, Network, ProviderKind};
use crate::platform::secrets::sha256_hex;

pub const SCHEMA: &str = "keysat.receipt.v1";

text_enum! {
    pub enum ReceiptKind {
        Purchase = "purchase",
        Renewal = "renewal",
        Upgrade = "upgrade",
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct ReceiptBody {
    pub schema: String,
    pub kind: ReceiptKind,
    pub provider: Option<ProviderKind>,
    pub provider_invoice_id: Option<String>,
    pub network: Option<Network>,
    pub product_id: ProductId,
    pub policy_id: Option<TierId>,
    pub license_id: LicenseId,
    pub amount_sats: Amount,
    pub listed_currency: Currency,
    pub listed_value: Amount,
    pub settled_at: Time,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct Receipt {
    pub receipt_id: String,
    /// Hex SHA-256 of `body` in RFC 8785 form.
    pub hash: String,
    /// The issuer's Ed25519 signature, in base64url, of the schema name, a newline and `hash`.
    pub signature: String,
    pub body: ReceiptBody,
}

json_column!(Receipt);

fn hash_of(body: &impl Serialize) -> Result<String> {
    Ok(sha256_hex(serde_json_canonicalizer::to_vec(body)?))
}

fn id_of(hash: &str) -> String {
    format!("rcpt_{hash:.24}")
}

fn signed_text(hash: &str) -> String {
    format!("{SCHEMA}\n{hash}")
}

impl Receipt {
    pub fn sign(body: ReceiptBody, issuer: &Issuer) -> Result<Self> {
        let hash = hash_of(&body)?;
        let signature =
            BASE64URL_NOPAD.encode(&issuer.sign_text(|_| signed_text(&hash)).1.to_bytes());
        Ok(Self { receipt_id: id_of(&hash), hash, signature, body })
    }

    /// Hashes the body as it stands in `document`, so that an added field is noticed too.
    pub fn verify(document: &Value, keys: &[VerifyingKey]) -> Result<Self> {
        let receipt: Self = input::parse(document)?;
        if hash_of(&document["body"])? != receipt.hash || id_of(&receipt.hash) != receipt.receipt_id
        {
            return Err(Error::bad_request(
                "the body does not match its hash and id, so it has been changed",
            ));
        }
        (BASE64URL_NOPAD.decode(receipt.signature.as_bytes()).ok())
            .and_then(|bytes| Signature::from_slice(&bytes).ok())
            .and_then(|signature| {
                keys.iter().find_map(|key| {
                    key.verify_strict(signed_text(&receipt.hash).as_bytes(), &signature).ok()
                })
            })
            .ok_or_else(|| Error::bad_request("the signature was not made by this issuer key"))?;
        Ok(receipt)
    }
}
