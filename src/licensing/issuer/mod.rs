//! The Ed25519 keys that sign licenses, receipts and leases. Apps ship a public half, so it must
//! never be lost.

mod past_reach;
pub mod published;
pub mod reach;
pub mod rotation;

use std::path::Path;
use std::sync::Arc;

use anyhow::{anyhow, ensure};
use aws_lc_rs::signature::Ed25519KeyPair;
use data_encoding::{BASE64URL_NOPAD, HEXLOWER};
use ed25519_dalek::{Signature, SigningKey, VerifyingKey};
use parking_lot::RwLock;
use rusqlite::Connection;
use serde::Serialize;
use zeroize::Zeroizing;

use crate::platform::app::App;
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::input::text_enum;
use crate::platform::license_key::{KeyError, Payload, Unchecked};
use crate::platform::secrets::{Purpose, Sealed, Secret, Vault};

text_enum! {
    pub enum KeyState {
        /// The one that signs.
        Current = "current",
        /// Published, so that apps can ship it before it signs.
        Next = "next",
        Previous = "previous",
        /// Its private half is gone. What it signed still verifies.
        Retired = "retired",
    }
}

/// The public half of a signing key.
pub type SignerKey = [u8; 32];

record! {
    struct StoredKey in "issuer_keys" {
        public_key: SignerKey,
        sealed_seed: Option<Sealed>,
        state: KeyState,
        endorsement: Option<String>,
    }
}

struct Ring {
    signing: SigningKey,
    /// The same key, in a library that signs in half the time.
    quick_signing: Ed25519KeyPair,
    key_id: String,
    /// The current one comes first.
    public: Vec<VerifyingKey>,
    states: Vec<KeyState>,
    /// Oldest first.
    endorsements: Vec<String>,
}

pub struct Issuer(RwLock<Arc<Ring>>);

impl Ring {
    fn load(db: &Connection, vault: &Vault) -> Result<Self> {
        let damaged = || Error::internal("the issuer key is damaged");
        let keys =
            Select::<StoredKey>::all().order_by("state <> 'current', rowid DESC").fetch(db)?;
        let sealed = keys.first().and_then(|key| key.sealed_seed.as_ref()).ok_or_else(damaged)?;
        let hex = vault.open(Purpose::IssuerKey, sealed)?;
        let seed = Zeroizing::new(HEXLOWER.decode(hex.expose().as_bytes()).map_err(|_| damaged())?);
        let public =
            keys.iter().map(|key| VerifyingKey::from_bytes(&key.public_key).map_err(|_| damaged()));
        let public: Vec<_> = public.collect::<Result<_>>()?;
        Ok(Self {
            signing: SigningKey::from_bytes(seed[..].try_into().map_err(|_| damaged())?),
            quick_signing: Ed25519KeyPair::from_seed_unchecked(&seed).map_err(|_| damaged())?,
            key_id: published::key_id(&public[0]),
            public,
            states: keys.iter().map(|key| key.state).collect(),
            endorsements: (Select::<StoredKey>::all().fetch(db)?.into_iter())
                .filter_map(|key| key.endorsement)
                .collect(),
        })
    }

    fn token(&self, kind: &str, claims: &impl Serialize) -> Result<String> {
        let mut json = Vec::with_capacity(512);
        serde_json::to_writer(&mut json, claims)?;
        let header = [r#"{"alg":"EdDSA","kid":""#, &self.key_id, r#"","typ":""#, kind, r#""}"#];
        let mut token = String::with_capacity(1024);
        BASE64URL_NOPAD.encode_append(header.concat().as_bytes(), &mut token);
        token.push('.');
        BASE64URL_NOPAD.encode_append(&json, &mut token);
        let signature = self.quick_signing.sign(token.as_bytes());
        token.push('.');
        BASE64URL_NOPAD.encode_append(signature.as_ref(), &mut token);
        Ok(token)
    }
}

pub fn store(
    db: &Connection,
    vault: &Vault,
    key: &SigningKey,
    state: KeyState,
    now: Time,
) -> Result<()> {
    db.insert(
        "issuer_keys",
        columns![
            state,
            public_key: key.verifying_key().to_bytes(),
            has_signed: state == KeyState::Current,
            created_at: now,
            sealed_seed: vault.seal(Purpose::IssuerKey, &HEXLOWER.encode(key.as_bytes()).into()),
        ],
    )
}

impl Issuer {
    pub fn of(app: &App) -> &Self {
        &super::State::of(app).issuer
    }

    pub fn load_or_create(
        db: &Connection,
        vault: &Vault,
        vault_file: &Path,
        now: Time,
    ) -> anyhow::Result<Self> {
        if Select::<StoredKey>::all().count(db)? == 0 {
            ensure!(
                !db.value::<bool>("SELECT EXISTS (SELECT 1 FROM products)", [])?,
                "the database has products but no issuer key, and a new key would void every sold \
                 license. Restore the data folder from a backup"
            );
            store(db, vault, &SigningKey::from_bytes(&rand::random()), KeyState::Current, now)?;
        }
        let ring = Ring::load(db, vault)
            .map_err(|_| anyhow!(Vault::advice(vault_file, "does not fit this database")))?;
        past_reach::fill_in(db)?;
        Ok(Self(RwLock::new(Arc::new(ring))))
    }

    /// Whether the database, of this or any earlier schema, has a signing key that `vault` opens.
    pub fn fits(db: &Connection, vault: &Vault) -> bool {
        (db.value("SELECT sealed_seed FROM issuer_keys WHERE sealed_seed IS NOT NULL", []))
            .is_ok_and(|sealed| vault.open(Purpose::IssuerKey, &sealed).is_ok())
    }

    fn ring(&self) -> Arc<Ring> {
        self.0.read().clone()
    }

    pub fn sign(&self, payload: &Payload) -> Secret {
        payload.sign(&self.ring().signing).into()
    }

    pub fn sign_with_digest(&self, payload: Payload) -> (Secret, [u8; 32]) {
        let ring = self.ring();
        let key = Unchecked::signed(payload, &ring.signing);
        (key.text().into(), key.digest(&ring.public[0]))
    }

    /// A JWT.
    pub fn token(&self, claims: &impl Serialize) -> Result<String> {
        self.ring().token("JWT", claims)
    }

    /// Text cannot pass for a license payload, which starts with a control byte. `text` is given
    /// the id of the key that signs it.
    pub fn sign_text(&self, text: impl FnOnce(&str) -> String) -> (String, Signature) {
        let ring = self.ring();
        let text = text(&ring.key_id);
        let signature = ring.quick_signing.sign(text.as_bytes());
        (text, Signature::from_slice(signature.as_ref()).expect("an Ed25519 signature"))
    }

    /// Also says which key signed it. Whether that key opens the license is for [`reach`] to say.
    pub fn verify(&self, key: &str) -> Result<(Payload, SignerKey), KeyError> {
        let (key, ring) = (Unchecked::read(key).ok_or(KeyError::BadFormat)?, self.ring());
        key.verify(&ring.public).map(|(payload, index)| (payload, ring.public[index].to_bytes()))
    }

    pub fn is_current(&self, signer: &SignerKey) -> bool {
        self.0.read().public[0].as_bytes() == signer
    }

    /// Under the current key, which comes with it, so that after a switch no stored digest matches.
    pub fn digest(&self, key: &Unchecked) -> ([u8; 32], SignerKey) {
        let current = &self.ring().public[0];
        (key.digest(current), current.to_bytes())
    }

    pub fn verifying_keys(&self) -> Vec<VerifyingKey> {
        self.ring().public.clone()
    }
}
