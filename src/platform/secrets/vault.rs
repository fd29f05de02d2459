//! Encrypts the secrets that the database holds, under a key that it does not.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use data_encoding::{BASE64URL_NOPAD, HEXLOWER};
use parking_lot::Mutex;
use rusqlite::types::{FromSql, FromSqlResult, ToSql, ToSqlOutput, ValueRef};
use zeroize::Zeroizing;

use super::{Secret, key_file};
use crate::platform::error::{Error, Result};
use crate::platform::input::text_enum;

const NONCE_LENGTH: usize = 24;

text_enum! {
    /// Bound into each ciphertext, so that one kind of secret cannot be passed off as another.
    pub enum Purpose {
        Answer = "answer",
        DownloadLink = "download_link",
        InvoiceId = "invoice_id",
        IssuerKey = "issuer_key",
        MailMessage = "letter",
        MailPassword = "mail_password",
        OffsitePassword = "offsite_password",
        OrderNote = "order_note",
        ProviderKey = "provider_key",
        ProviderWebhookSecret = "provider_webhook_secret",
        RecoveryKey = "recovery_key",
        RefundLink = "refund_link",
        Totp = "totp",
        WebhookSecret = "webhook_secret",
    }
}

/// A random nonce followed by XChaCha20-Poly1305 ciphertext.
#[derive(Debug, Clone, PartialEq)]
pub struct Sealed(Vec<u8>);

pub struct Vault {
    path: PathBuf,
    /// The key that seals comes first. During a rotation, the old one follows.
    keys: Mutex<Vec<XChaCha20Poly1305>>,
}

fn read_keys(path: &Path) -> anyhow::Result<Vec<XChaCha20Poly1305>> {
    let cipher = |text: &Secret| {
        let key = Zeroizing::new(BASE64URL_NOPAD.decode(text.expose().as_bytes()).ok()?);
        XChaCha20Poly1305::new_from_slice(&key).ok()
    };
    let text = key_file::read(path)?;
    let current = cipher(&text).with_context(|| Vault::advice(path, "is damaged"))?;
    Ok([current]
        .into_iter()
        .chain(key_file::previous(path, &text).as_ref().and_then(cipher))
        .collect())
}

impl Vault {
    /// Makes the key file for a new installation, but never beside existing data.
    pub fn load(path: &Path, has_data: bool) -> anyhow::Result<Self> {
        ensure!(path.exists() || !has_data, "{}", Self::advice(path, "is missing"));
        key_file::read_or_create(path)?;
        Ok(Self { path: path.to_owned(), keys: Mutex::new(read_keys(path)?) })
    }

    /// The command line rotates the key beside a running daemon. If the file cannot be read now,
    /// the keys in memory still serve.
    fn refresh(&self) {
        if let Ok(keys) = read_keys(&self.path) {
            *self.keys.lock() = keys;
        }
    }

    pub fn advice(path: &Path, problem: &str) -> String {
        format!(
            "the secret key file {} {problem}. Restore the one that belongs to this database \
             from a backup of the data folder, or point KEYSAT_SECRET_KEY_FILE at it",
            path.display()
        )
    }

    /// Call it in the transaction that stores the result, so that a rotation cannot miss it.
    pub fn seal(&self, purpose: Purpose, secret: &Secret) -> Sealed {
        self.refresh();
        let nonce: [u8; NONCE_LENGTH] = rand::random();
        let payload = Payload { msg: secret.expose().as_bytes(), aad: purpose.as_str().as_bytes() };
        let ciphertext =
            self.keys.lock()[0].encrypt(&nonce.into(), payload).expect("secrets are short");
        Sealed([&nonce[..], &ciphertext].concat())
    }

    pub fn open(&self, purpose: Purpose, sealed: &Sealed) -> Result<Secret> {
        (self.try_open(purpose, sealed))
            .or_else(|| {
                self.refresh();
                self.try_open(purpose, sealed)
            })
            .ok_or_else(|| Error::internal(format_args!("cannot decrypt a stored {purpose}")))
    }

    fn try_open(&self, purpose: Purpose, sealed: &Sealed) -> Option<Secret> {
        let (nonce, msg) = sealed.0.split_first_chunk::<NONCE_LENGTH>()?;
        let aad = purpose.as_str().as_bytes();
        let plain = (self.keys.lock().iter())
            .find_map(|key| key.decrypt(&(*nonce).into(), Payload { msg, aad }).ok())?;
        String::from_utf8(plain).ok().map(Secret::from)
    }

    /// The same secret under the newest key.
    pub fn reseal(&self, sealed: &Sealed) -> Option<Sealed> {
        Purpose::ALL
            .iter()
            .find_map(|&purpose| Some(self.seal(purpose, &self.try_open(purpose, sealed)?)))
    }
}

impl Sealed {
    /// For a link that is searched for words, as by an updater for `x64`.
    pub fn to_hex(&self) -> String {
        HEXLOWER.encode(&self.0)
    }

    pub fn from_hex(text: &str) -> Option<Self> {
        HEXLOWER.decode(text.as_bytes()).ok().map(Self)
    }

    /// For keeping with another server.
    pub fn to_text(&self) -> String {
        BASE64URL_NOPAD.encode(&self.0)
    }

    pub fn from_text(text: &str) -> Option<Self> {
        BASE64URL_NOPAD.decode(text.as_bytes()).ok().map(Self)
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
