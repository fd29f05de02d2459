//! Encrypts the secrets that the database holds, under a key that it does not.

use std::path::Path;

use anyhow::{Context, ensure};
use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use data_encoding::BASE64URL_NOPAD;
use rusqlite::types::{FromSql, FromSqlResult, ToSql, ToSqlOutput, ValueRef};
use zeroize::Zeroizing;

use super::{Secret, key_file};
use crate::error::{Error, Result};
use crate::input::text_enum;

const NONCE_LENGTH: usize = 24;

text_enum! {
    /// Bound into each ciphertext, so that one kind of secret cannot be passed off as another.
    pub enum Purpose {
        IssuerKey = "issuer_key",
        ProviderKey = "provider_key",
        ProviderWebhookSecret = "provider_webhook_secret",
        Totp = "totp",
        WebhookSecret = "webhook_secret",
    }
}

/// A random nonce followed by XChaCha20-Poly1305 ciphertext.
#[derive(Debug, Clone, PartialEq)]
pub struct Sealed(Vec<u8>);

pub struct Vault(XChaCha20Poly1305);

impl Vault {
    /// Makes the key file for a new installation, but never beside existing data.
    pub fn load(path: &Path, has_data: bool) -> anyhow::Result<Self> {
        ensure!(path.exists() || !has_data, "{}", Self::advice(path, "is missing"));
        let text = key_file::read_or_create(path)?;
        let key = BASE64URL_NOPAD.decode(text.expose().as_bytes()).ok().map(Zeroizing::new);
        key.and_then(|key| XChaCha20Poly1305::new_from_slice(&key).ok())
            .map(Self)
            .with_context(|| Self::advice(path, "is damaged"))
    }

    pub fn advice(path: &Path, problem: &str) -> String {
        format!(
            "the secret key file {} {problem}. Restore the one that belongs to this database \
             from a backup of the data folder, or point KEYSAT_SECRET_KEY_FILE at it",
            path.display()
        )
    }

    pub fn seal(&self, purpose: Purpose, secret: &Secret) -> Sealed {
        let nonce: [u8; NONCE_LENGTH] = rand::random();
        let payload = Payload { msg: secret.expose().as_bytes(), aad: purpose.as_str().as_bytes() };
        let ciphertext = self.0.encrypt(&nonce.into(), payload).expect("secrets are short");
        Sealed([&nonce[..], &ciphertext].concat())
    }

    pub fn open(&self, purpose: Purpose, sealed: &Sealed) -> Result<Secret> {
        (sealed.0.split_first_chunk::<NONCE_LENGTH>())
            .and_then(|(nonce, msg)| {
                let payload = Payload { msg, aad: purpose.as_str().as_bytes() };
                self.0.decrypt(&(*nonce).into(), payload).ok()
            })
            .and_then(|plain| String::from_utf8(plain).ok())
            .map(Secret::from)
            .ok_or_else(|| Error::internal(format_args!("cannot decrypt a stored {purpose}")))
    }
}

impl ToSql for Sealed {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        self.0.to_sql()
    }
}

impl FromSql for Sealed {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        Vec::column_result(value).map(Self)
    }
}
