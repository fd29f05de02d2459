//! The signatures that Sparkle and Tauri check. The seller makes them, and we hold only the public
//! keys, to catch a wrong one before any buyer does.

use data_encoding::BASE64;
use ed25519_dalek::VerifyingKey;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Version;
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::catalog::Product;
use crate::platform::app::Db;
use crate::platform::db::{Execute, Select, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::ProductId;
use crate::platform::input::{Patch, is_invisible, text_type, tidy};

const MAX_LENGTH: usize = 4000;

text_type! {
    /// What Sparkle's `sign_update` prints, or the contents of Tauri's `.sig` file.
    Signature, signature, {"type": "string", "maxLength": MAX_LENGTH}
}

text_type! {
    /// As in `SUPublicEDKey`.
    SparkleKey, sparkle_key, {"type": "string", "maxLength": MAX_LENGTH}
}

text_type! {
    /// As in the updater's `pubkey`.
    TauriKey, tauri_key, {"type": "string", "maxLength": MAX_LENGTH}
}

/// The bytes of base64 text, or of minisign's own lines. A query has turned each `+` into a space.
fn decoded(text: &str) -> Option<Vec<u8>> {
    let text = tidy(text);
    if text.len() > MAX_LENGTH {
        return None;
    }
    if text.starts_with("untrusted comment:") {
        return Some(format!("{}\n", text.replace("\r\n", "\n")).into_bytes());
    }
    let quoted = text.split_once("edSignature=\"").and_then(|(_, rest)| rest.split('"').next());
    let text = quoted.unwrap_or(text).replace(' ', "+");
    BASE64.decode(text.replace(|c: char| c.is_whitespace() || is_invisible(c), "").as_bytes()).ok()
}

fn normal(text: &str, is_right: impl Fn(&[u8]) -> bool, wanted: &str) -> Result<String, String> {
    // Trimming would lose a `+` at the start that has become a space.
    let candidates = [decoded(text), decoded(&text.replace(' ', "+"))];
    let found = candidates.into_iter().flatten().find(|bytes| is_right(bytes));
    found.map(|bytes| BASE64.encode(&bytes)).ok_or_else(|| format!("must be {wanted}"))
}

fn minisign(bytes: &[u8]) -> Option<minisign_verify::Signature> {
    minisign_verify::Signature::decode(str::from_utf8(bytes).ok()?).ok()
}

fn minisign_key(bytes: &[u8]) -> Option<minisign_verify::PublicKey> {
    minisign_verify::PublicKey::decode(str::from_utf8(bytes).ok()?).ok()
}

fn signature(text: &str) -> Result<String, String> {
    let wanted = "Sparkle's EdDSA signature in base64, or the contents of Tauri's .sig file";
    normal(text, |bytes| bytes.len() == 64 || minisign(bytes).is_some(), wanted)
}

fn sparkle_key(text: &str) -> Result<String, String> {
    normal(text, |bytes| VerifyingKey::try_from(bytes).is_ok(), "the public key in SUPublicEDKey")
}

fn tauri_key(text: &str) -> Result<String, String> {
    normal(text, |bytes| minisign_key(bytes).is_some(), "the contents of Tauri's .pub file")
}

impl Signature {
    fn for_tauri(&self) -> Option<minisign_verify::Signature> {
        minisign(&decoded(self)?)
    }

    pub fn is_for_tauri(&self) -> bool {
        self.for_tauri().is_some()
    }

    /// Tauri refuses an update whose signature names another version.
    pub(super) fn check_version(&self, version: &Version) -> Result<()> {
        let Some(signature) = self.for_tauri() else { return Ok(()) };
        let mut fields = signature.trusted_comment().split('\t');
        match fields.find_map(|field| field.strip_prefix("version:")) {
            Some(signed) if signed.trim().trim_start_matches('v') != &**version => {
                Err(Error::invalid(
                    "signature",
                    format_args!("was made for version {signed}, and this release is {version}"),
                ))
            }
            _ => Ok(()),
        }
    }
}

record! {
    #[derive(Debug, Clone, Default, PartialEq, Serialize, ToSchema)]
    pub struct UpdateKeys in "update_keys" {
        pub sparkle_public_key: Option<SparkleKey>,
        pub tauri_public_key: Option<TauriKey>,
    }
}

/// Null removes a key. Only later uploads are checked.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[schema(examples(json!({"sparkle_public_key": null})))]
pub struct UpdateKeysEdit {
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<SparkleKey>)]
    pub sparkle_public_key: Patch<SparkleKey>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<TauriKey>)]
    pub tauri_public_key: Patch<TauriKey>,
}

/// Hands each piece of a file to its argument.
pub(super) type Reading<'a> = &'a mut dyn FnMut(&mut dyn FnMut(&[u8])) -> Result<()>;

impl UpdateKeys {
    pub(super) fn of(db: &Db<'_>, id: ProductId) -> Result<Self> {
        Ok(Select::all().with("id = ?", id).first(db)?.unwrap_or_default())
    }

    /// Has the file `read`, and checks its signature on the way if any key is known.
    pub(super) fn verify(&self, signature: Option<&Signature>, read: Reading<'_>) -> Result<()> {
        let Some(signature) = signature.filter(|_| *self != Self::default()) else {
            return read(&mut |_| ());
        };
        let refused = |problem: &str| Error::invalid("signature", problem);
        let wrong = || refused("is not one of this file by the product's public key");
        if let Some(signature) = signature.for_tauri() {
            let key = self.tauri_public_key.as_ref().and_then(|key| minisign_key(&decoded(key)?));
            let key =
                key.ok_or_else(|| refused("is Tauri's, but the product has only a Sparkle key"))?;
            let mut check = key.verify_stream(&signature).map_err(|_| wrong())?;
            read(&mut |bytes| check.update(bytes))?;
            return check.finalize().map_err(|_| wrong());
        }
        let key = self.sparkle_public_key.as_ref().and_then(|key| decoded(key));
        let key =
            key.ok_or_else(|| refused("is Sparkle's, but the product has only a Tauri key"))?;
        let mut check = VerifyingKey::try_from(&key[..])
            .and_then(|key| {
                key.verify_stream(&decoded(signature).unwrap_or_default()[..].try_into()?)
            })
            .map_err(|_| wrong())?;
        read(&mut |bytes| check.update(bytes))?;
        check.finalize_and_verify().map_err(|_| wrong())
    }
}

pub async fn get_keys(permit: Permit<can::ReadReleases>, id: ProductId) -> Result<UpdateKeys> {
    permit.read(move |db, actor| UpdateKeys::of(db, Product::find(db, actor, id)?.id)).await
}

pub async fn set_keys(
    permit: Permit<can::WriteReleases>,
    id: ProductId,
    edit: UpdateKeysEdit,
) -> Result<UpdateKeys> {
    let stored = permit.write(Action::ReleaseSetKeys, edit, move |tx, actor, edit| {
        let (product, before) = (Product::find(tx, actor, id)?, UpdateKeys::of(tx, id)?);
        let mut keys = before.clone();
        edit.sparkle_public_key.apply(&mut keys.sparkle_public_key);
        edit.tauri_public_key.apply(&mut keys.tauri_public_key);
        if keys == before {
            return Ok(Outcome::Unchanged(keys));
        }
        let sql = "INSERT INTO update_keys VALUES (?1, ?2, ?3) ON CONFLICT
                   DO UPDATE SET sparkle_public_key = ?2, tauri_public_key = ?3";
        tx.run(sql, (id, &keys.sparkle_public_key, &keys.tauri_public_key))?;
        Ok(Outcome::Changed(product.target(), keys))
    });
    stored.await
}
