//! The signing key, the owner, scoped keys and webhook endpoints.

use argon2::password_hash::phc::PasswordHash;
use serde_json::{Value, json};

use super::Import;
use super::row::Row;
use crate::access::{Role, Scope, Scopes, admins};
use crate::catalog::operator_name::OperatorName;
use crate::licensing::issuer::{self, KeyState, rotation};
use crate::outbox::EventTypes;
use crate::platform::db::{Execute, columns};
use crate::platform::error::Result;
use crate::platform::id::{ApiKeyId, EndpointId};
use crate::platform::input::{HttpUrl, Name, clip, parse};
use crate::platform::secrets::Purpose;

fn words(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}

/// The installation's own key has signed nothing, since there is no product yet.
pub fn issuer_key(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let (tx, key) = (import.tx, rotation::private_key(&row.text("private_key_pem").into())?);
    tx.run("DELETE FROM issuer_keys", [])?;
    issuer::store(tx, &tx.app.vault, &key, KeyState::Current, tx.now).map(|()| true)
}

pub fn setting(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    match (row.text("key").as_str(), row.parsed::<Name>("value")) {
        ("operator_name", Some(name)) => {
            OperatorName { name: Some(name) }.store(import.tx).map(|()| true)
        }
        ("web_ui_password_hash", Some(hash)) if PasswordHash::new(&hash).is_ok() => {
            admins::adopt_owner(import.tx, &hash)
        }
        _ => Ok(false),
    }
}

pub fn api_key(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let Some(role) = Role::named(&row.text("role")) else { return Ok(false) };
    let (tx, extra) = (import.tx, row.json("extra_scopes"));
    let scopes = Scopes(
        words(&extra)
            .filter_map(Scope::named)
            .filter(|scope| !scope.is_for_admins_only())
            .collect(),
    );
    if scopes.0.len() < words(&extra).count() {
        import.note("API keys lost an extra scope that is unknown here");
    }
    tx.insert(
        "api_keys",
        columns![
            role, scopes,
            id: row.parsed("id").unwrap_or_else(ApiKeyId::random),
            label: row.line("label", 200).unwrap_or("Imported".into()),
            token_hash: row.get::<String>("token_hash")?.to_lowercase(),
            created_at: row.time("created_at")?.unwrap_or(tx.now),
            revoked_at: row.time("revoked_at")?,
        ],
    )
    .map(|()| true)
}

pub fn endpoint(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let (tx, wanted) = (import.tx, row.json("event_types"));
    let known: Vec<_> = words(&wanted).filter(|name| EventTypes::names().contains(name)).collect();
    let (Some(url), Ok(event_types)) =
        (row.parsed::<HttpUrl>("url"), parse::<EventTypes>(json!(known)))
    else {
        return Ok(false);
    };
    if known.len() < words(&wanted).count() {
        import.note("webhook endpoints lost an event that is unknown here");
    }
    let secret = row.get::<String>("secret")?.into();
    tx.insert(
        "webhook_endpoints",
        columns![
            url, event_types,
            id: row.parsed("id").unwrap_or_else(EndpointId::random),
            active: row.flag("active"),
            description: clip(&row.text("description"), 4000),
            may_reach_private: true,
            created_at: tx.now,
            sealed_secret: tx.app.vault.seal(Purpose::WebhookSecret, &secret),
        ],
    )
    .map(|()| true)
}
