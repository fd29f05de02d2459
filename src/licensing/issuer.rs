//! The Ed25519 key that signs licenses. Apps ship its public half, so it must never be lost.

use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use data_encoding::HEXLOWER;
use ed25519_dalek::pkcs8::EncodePublicKey;
use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::{Signature, Signer, SigningKey};
use rusqlite::Connection;
use serde::Serialize;
use utoipa::ToSchema;
use zeroize::Zeroizing;

use super::key::{KeyError, Payload};
use crate::clock::Time;
use crate::db::{Execute, columns};
use crate::secrets::{Purpose, Sealed, Secret, Vault};

pub struct Issuer(SigningKey);

#[derive(Debug, Serialize, ToSchema)]
pub struct PublicKey {
    /// SPKI, as the SDKs read it.
    pub public_key_pem: String,
    #[schema(examples("ed25519"))]
    key_algorithm: &'static str,
    #[schema(examples(2))]
    key_format_version: u8,
}

impl Issuer {
    pub fn load_or_create(
        db: &Connection,
        vault: &Vault,
        vault_file: &Path,
        now: Time,
    ) -> anyhow::Result<Self> {
        let stored =
            db.rows("SELECT sealed_seed FROM issuer_keys", [], |row| row.get::<_, Sealed>(0))?;
        let Some(sealed) = stored.first() else { return Self::create(db, vault, now) };
        let hex = (vault.open(Purpose::IssuerKey, sealed))
            .map_err(|_| anyhow!(Vault::advice(vault_file, "does not fit this database")))?;
        let seed = Zeroizing::new(HEXLOWER.decode(hex.expose().as_bytes())?);
        Ok(Self(SigningKey::from_bytes(seed[..].try_into().context("the issuer key is damaged")?)))
    }

    /// Whether the database has a signing key that `vault` opens.
    pub fn fits(db: &Connection, vault: &Vault) -> bool {
        (db.value("SELECT sealed_seed FROM issuer_keys", []))
            .is_ok_and(|sealed| vault.open(Purpose::IssuerKey, &sealed).is_ok())
    }

    fn create(db: &Connection, vault: &Vault, now: Time) -> anyhow::Result<Self> {
        ensure!(
            !db.value::<bool>("SELECT EXISTS (SELECT 1 FROM products)", [])?,
            "the database has products but no issuer key, and a new key would void every sold \
             license. Restore the data folder from a backup"
        );
        let key = SigningKey::from_bytes(&rand::random());
        db.insert("issuer_keys", columns![
            public_key: key.verifying_key().to_bytes(),
            sealed_seed: vault.seal(Purpose::IssuerKey, &HEXLOWER.encode(key.as_bytes()).into()),
            created_at: now,
        ])?;
        Ok(Self(key))
    }

    pub fn sign(&self, payload: &Payload) -> Secret {
        payload.sign(&self.0).into()
    }

    /// Text cannot pass for a license payload, which starts with a control byte.
    pub fn sign_text(&self, text: &str) -> Signature {
        self.0.sign(text.as_bytes())
    }

    pub fn verify(&self, key: &str) -> Result<Payload, KeyError> {
        Payload::verify(key, self.0.as_ref())
    }

    pub fn public_key(&self) -> PublicKey {
        let pem =
            self.0.verifying_key().to_public_key_pem(LineEnding::LF).expect("a key has a PEM form");
        PublicKey { public_key_pem: pem, key_algorithm: "ed25519", key_format_version: 2 }
    }
}
