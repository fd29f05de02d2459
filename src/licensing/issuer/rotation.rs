//! Changing the issuer key: publish the next, switch to it, retire the old one.

use std::sync::Arc;

use data_encoding::{BASE64, BASE64URL_NOPAD};
use ed25519_dalek::SigningKey;
use ed25519_dalek::pkcs8::DecodePrivateKey;
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use zeroize::Zeroizing;

use super::published::{PublicKey, key_id};
use super::{Issuer, KeyState, Ring, StoredKey, reach, store};
use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::licensing::State;
use crate::platform::app::Tx;
use crate::platform::background::to_the_end;
use crate::platform::db::{Execute, Select};
use crate::platform::error::{Error, Result};
use crate::platform::input::text_enum;
use crate::platform::license_key::pem_body;
use crate::platform::secrets::Secret;

text_enum! {
    pub enum IssuerStage {
        Publish = "publish",
        /// Apps must ship the new public key before this.
        Switch = "switch",
        Retire = "retire",
        /// Takes back the last publish or switch.
        Undo = "undo",
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"stage": "publish"})))]
pub struct IssuerRotation {
    pub stage: IssuerStage,
    /// With `publish`: an existing Ed25519 key in PKCS#8 form, in place of a new one.
    pub private_key_pem: Option<Secret>,
}

pub fn private_key(pem: &Secret) -> Result<SigningKey> {
    (BASE64.decode(Zeroizing::new(pem_body(pem.expose())).as_bytes()).ok().map(Zeroizing::new))
        .and_then(|der| SigningKey::from_pkcs8_der(&der).ok())
        .ok_or_else(|| {
            Error::invalid(
                "private_key_pem",
                "must be an unencrypted Ed25519 private key in PEM form",
            )
        })
}

/// Runs to its end even if the caller leaves, so that the keys in memory follow the stored ones.
pub async fn rotate(permit: Permit<can::Govern>, rotation: IssuerRotation) -> Result<PublicKey> {
    to_the_end(async move {
        let answer = permit
            .write(Action::IssuerKeyRotate, rotation, |tx, _, rotation| {
                apply(tx, &rotation)?;
                let ring = Ring::load(tx, &tx.app.vault)?;
                let target = Target::new("issuer_key", key_id(&ring.public[0]));
                Ok(Outcome::Changed(target, Issuer(RwLock::new(Arc::new(ring))).public_key()))
            })
            .await?;
        // On the writer's thread, so that two rotations cannot overtake each other here.
        permit
            .app()
            .write(|tx| {
                let outgoing = Issuer::of(tx.app).ring().public[0].to_bytes();
                *Issuer::of(tx.app).0.write() = Arc::new(Ring::load(tx, &tx.app.vault)?);
                State::of(tx.app).cache.forget_all();
                // Only now, since the old key has signed whatever came between the two writes.
                reach::close(tx, &outgoing)?;
                Ok(answer)
            })
            .await
    })
    .await
}

fn apply(tx: &Tx<'_>, rotation: &IssuerRotation) -> Result<()> {
    use KeyState::{Current, Next, Previous};
    let has =
        |state| Ok::<_, Error>(Select::<StoredKey>::all().with("state = ?", state).count(tx)? > 0);
    let shift = |from: KeyState, to: KeyState| {
        let sql = "UPDATE issuer_keys SET state = ?2, has_signed = has_signed OR ?2 = 'current',
                   sealed_seed = iif(?2 = 'retired', NULL, sealed_seed) WHERE state = ?1";
        tx.run(sql, [from, to]).map(drop)
    };
    if rotation.private_key_pem.is_some() && rotation.stage != IssuerStage::Publish {
        return Err(Error::invalid("private_key_pem", "goes with the stage publish only"));
    }
    match (rotation.stage, has(Next)?, has(Previous)?) {
        (IssuerStage::Publish, false, false) => publish(tx, rotation.private_key_pem.as_ref()),
        (IssuerStage::Switch, true, _) => {
            shift(Current, Previous).and_then(|()| shift(Next, Current))
        }
        (IssuerStage::Retire, _, true) => shift(Previous, KeyState::Retired),
        (IssuerStage::Undo, _, true) => {
            shift(Current, Next).and_then(|()| shift(Previous, Current))
        }
        (IssuerStage::Undo, true, _) => {
            tx.run("DELETE FROM issuer_keys WHERE state = 'next' AND NOT has_signed", [])?;
            shift(Next, KeyState::Retired)
        }
        (_, true, _) => Err(Error::conflict("the next key is published; switch to it, or undo")),
        (_, _, true) => {
            Err(Error::conflict("the keys have been switched; retire the old one, or undo"))
        }
        _ => Err(Error::conflict("no rotation is under way; publish the next key first")),
    }
}

fn publish(tx: &Tx<'_>, pem: Option<&Secret>) -> Result<()> {
    let key = pem.map_or_else(|| Ok(SigningKey::from_bytes(&rand::random())), private_key)?;
    if Select::<StoredKey>::all()
        .with("public_key = ?", key.verifying_key().to_bytes())
        .count(tx)?
        > 0
    {
        return Err(Error::conflict("this server has had this key already").at("private_key_pem"));
    }
    let public = key.verifying_key().to_bytes();
    let claims = json!({"next_key": BASE64URL_NOPAD.encode(&public), "iat": tx.now.unix()});
    let endorsement = Ring::load(tx, &tx.app.vault)?.token("keysat-key+jwt", &claims)?;
    store(tx, &tx.app.vault, &key, KeyState::Next, tx.now)?;
    let sql = "UPDATE issuer_keys SET endorsement = ? WHERE public_key = ?";
    tx.run(sql, (endorsement, public)).map(drop)
}
