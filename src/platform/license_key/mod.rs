//! The `LIC1` key format, as `docs/reference/key-format.md` lays it out.

use data_encoding::{BASE32_NOPAD, BASE64, HEXLOWER_PERMISSIVE};
use ed25519_dalek::pkcs8::DecodePublicKey;
use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::platform::clock::Time;
use crate::platform::id::{LicenseId, ProductId};
use crate::platform::input::is_invisible;

const PREFIX: &str = "LIC1";
const SIGNATURE_CHARACTERS: usize = 103;
const FLAG_BOUND: u8 = 0b01;
const FLAG_TRIAL: u8 = 0b10;

/// SHA-256 of a machine's fingerprint, which itself is never stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct FingerprintHash([u8; 32]);

impl FingerprintHash {
    pub fn of(fingerprint: &str) -> Self {
        Self(Sha256::digest(fingerprint).into())
    }

    pub fn to_hex(self) -> String {
        data_encoding::HEXLOWER.encode(&self.0)
    }
}

impl rusqlite::ToSql for FingerprintHash {
    fn to_sql(&self) -> rusqlite::Result<rusqlite::types::ToSqlOutput<'_>> {
        Ok(self.to_hex().into())
    }
}

/// What a key says.
#[derive(Debug, Clone, PartialEq)]
pub struct Payload {
    pub product_id: ProductId,
    pub license_id: LicenseId,
    pub issued_at: Time,
    pub expires_at: Option<Time>,
    pub bound_to: Option<FingerprintHash>,
    pub is_trial: bool,
    pub entitlements: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum KeyError {
    BadFormat,
    BadSignature,
}

/// A key that is well formed, but that anyone could have made.
pub struct Unchecked {
    pub payload: Payload,
    bytes: Vec<u8>,
    signature: Signature,
}

impl Unchecked {
    pub fn read(text: &str) -> Option<Self> {
        let (bytes, signature) = split(text)?;
        Some(Self { payload: Payload::from_bytes(&bytes)?, bytes, signature })
    }

    pub fn signed(payload: Payload, key: &SigningKey) -> Self {
        let bytes = payload.to_bytes();
        Self { payload, signature: key.sign(&bytes), bytes }
    }

    /// The first version has no expiry and no entitlements.
    pub fn states_its_terms(&self) -> bool {
        self.bytes[0] > 1
    }

    pub fn text(&self) -> String {
        let signature = BASE32_NOPAD.encode(&self.signature.to_bytes());
        format!("{PREFIX}-{}-{signature}", BASE32_NOPAD.encode(&self.bytes))
    }

    /// Also returns which of `keys` signed it.
    pub fn verify(self, keys: &[VerifyingKey]) -> Result<(Payload, usize), KeyError> {
        let signer =
            keys.iter().position(|key| key.verify_strict(&self.bytes, &self.signature).is_ok());
        Ok((self.payload, signer.ok_or(KeyError::BadSignature)?))
    }

    /// It covers the signature, so the key cannot be worked out from it.
    pub fn digest(&self, signer: &VerifyingKey) -> [u8; 32] {
        let hasher = Sha256::new_with_prefix(signer).chain_update(self.signature.to_bytes());
        hasher.chain_update(&self.bytes).finalize().into()
    }
}

impl Payload {
    /// The same payload always gives the same key, so keys need not be stored.
    pub fn sign(&self, key: &SigningKey) -> String {
        Unchecked::signed(self.clone(), key).text()
    }

    pub fn verify(text: &str, key: &VerifyingKey) -> Result<Self, KeyError> {
        let unchecked = Unchecked::read(text).ok_or(KeyError::BadFormat)?;
        unchecked.verify(std::slice::from_ref(key)).map(|(payload, _)| payload)
    }

    fn to_bytes(&self) -> Vec<u8> {
        let length =
            |length: usize| u8::try_from(length).expect("input limits keep lengths within a byte");
        let flags = (FLAG_BOUND * u8::from(self.bound_to.is_some()))
            | (FLAG_TRIAL * u8::from(self.is_trial));
        let mut bytes = vec![2, flags];
        bytes.extend(self.product_id.0.as_bytes());
        bytes.extend(self.license_id.0.as_bytes());
        bytes.extend(self.issued_at.unix().to_be_bytes());
        bytes.extend(self.expires_at.map_or(0, Time::unix).to_be_bytes());
        bytes.extend(self.bound_to.map_or([0; 32], |hash| hash.0));
        bytes.push(length(self.entitlements.len()));
        for entitlement in &self.entitlements {
            bytes.push(length(entitlement.len()));
            bytes.extend(entitlement.as_bytes());
        }
        bytes
    }

    fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        let bytes = &mut bytes;
        let [version @ (1 | 2), flags] = take(bytes)? else { return None };
        let product_id = ProductId(Uuid::from_bytes(take(bytes)?));
        let license_id = LicenseId(Uuid::from_bytes(take(bytes)?));
        let issued_at = Time::from_unix(i64::from_be_bytes(take(bytes)?));
        let expiry = if version == 2 { i64::from_be_bytes(take(bytes)?) } else { 0 };
        let fingerprint = FingerprintHash(take(bytes)?);
        let [count] = if version == 2 { take(bytes)? } else { [0] };
        let entitlements = (0..count).map(|_| take_text(bytes)).collect::<Option<_>>()?;
        bytes.is_empty().then_some(Self {
            product_id,
            license_id,
            issued_at,
            expires_at: (expiry != 0).then_some(Time::from_unix(expiry)),
            bound_to: (flags & FLAG_BOUND != 0).then_some(fingerprint),
            is_trial: flags & FLAG_TRIAL != 0,
            entitlements,
        })
    }
}

/// The base64 of a PEM text, however a shell or an editor has broken or joined its lines.
pub fn pem_body(pem: &str) -> String {
    pem.split("-----").nth(2).unwrap_or(pem).replace("\\n", "").replace(char::is_whitespace, "")
}

/// From PEM, or from the hex of its 32 bytes.
pub fn public_key(text: &str) -> Result<VerifyingKey, &'static str> {
    let body = pem_body(text).into_bytes();
    let from_hex = || HEXLOWER_PERMISSIVE.decode(&body).ok()?.as_slice().try_into().ok();
    (BASE64.decode(&body).ok())
        .and_then(|der| VerifyingKey::from_public_key_der(&der).ok())
        .or_else(from_hex)
        .ok_or("must be an Ed25519 public key in PEM form, or its 64 hex digits")
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn take_text(bytes: &mut &[u8]) -> Option<String> {
    let [length] = take(bytes)?;
    String::from_utf8(bytes.split_off(..usize::from(length))?.to_vec()).ok()
}

/// Dashes are dropped with the rest of the noise, since word processors swap and add them.
/// The signature's fixed length says where it starts.
fn split(text: &str) -> Option<(Vec<u8>, Signature)> {
    let clean = normal_form(text);
    let parts = clean.strip_prefix(PREFIX)?.as_bytes();
    let (payload, signature) = parts.split_at(parts.len().checked_sub(SIGNATURE_CHARACTERS)?);
    let signature = Signature::from_slice(&BASE32_NOPAD.decode(signature).ok()?).ok()?;
    Some((BASE32_NOPAD.decode(payload).ok()?, signature))
}

pub fn normal_form(text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    clean.extend(text.split(|c: char| !c.is_ascii_alphanumeric() && is_noise(c)));
    clean.make_ascii_uppercase();
    clean
}

/// What a key picks up on its way through a mail or a word processor.
fn is_noise(c: char) -> bool {
    let is_dash = matches!(
        c,
        '-' | '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{fe58}' | '\u{fe63}' | '\u{ff0d}'
    );
    let is_quote = matches!(c, '"' | '\'' | '`' | '«' | '»' | '‹' | '›' | '\u{2018}'..='\u{201f}');
    // `>` starts a quoted line, `=` ends a soft-wrapped one, and a sentence may end after the key.
    let is_punctuation = matches!(c, '<' | '>' | '=' | '.' | ',');
    c.is_whitespace() || is_invisible(c) || is_dash || is_quote || is_punctuation
}

#[cfg(test)]
mod tests;
