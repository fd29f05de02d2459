//! Scoped keys. Only the master makes, edits, sees or revokes them.

use std::collections::BTreeSet;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::{Actor, AllowList, Outcome, Permit, ProductSlugs, Rights, Role, Scope, Scopes, can};
use crate::access::idempotency::outdated_answer;
use crate::audit::{Action, ActorKind, Target};
use crate::platform::app::{App, Db};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Page, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{ApiKeyId, ProductId};
use crate::platform::input::{Name, NoFilter, Paging, Patch, set, within_century};
use crate::platform::money::ProviderKind;
use crate::platform::secrets::Secret;

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct ApiKey in "api_keys" {
        pub id: ApiKeyId,
        pub label: Name,
        pub role: Role,
        /// Held in addition to the role's.
        pub scopes: Scopes,
        /// Null is every product.
        pub products: Option<ProductSlugs> = ProductSlugs::SQL,
        #[serde(skip)]
        pub product_ids: AllowList<ProductId>,
        /// Null is every kind of provider.
        #[schema(value_type = Option<Vec<ProviderKind>>)]
        pub providers: AllowList<ProviderKind>,
        /// How this key appears in the audit log.
        pub actor_hash: String = "token_hash",
        pub expires_at: Option<Time>,
        pub created_at: Time,
        pub last_used_at: Option<Time>,
        pub revoked_at: Option<Time>,
    }
}

impl ApiKey {
    pub fn is_expired(&self, now: Time) -> bool {
        self.expires_at.is_some_and(|expiry| expiry <= now)
    }

    pub fn holds(&self, scope: Scope) -> bool {
        self.scopes.0.contains(&scope) || self.role.scopes().any(|held| held == scope)
    }

    pub(super) fn actor(&self, now: Time, address: Option<IpAddr>) -> Result<Actor> {
        if self.revoked_at.is_some() {
            return Err(Error::forbidden("this key has been revoked"));
        }
        if let Some(expiry) = self.expires_at.filter(|_| self.is_expired(now)) {
            return Err(Error::forbidden(format_args!("this key expired at {expiry}")));
        }
        let rights = Rights {
            scopes: self.role.scopes().chain(self.scopes.0.iter().copied()).collect(),
            products: self.product_ids.clone(),
            providers: self.providers.clone(),
        };
        let (label, hash) = (self.label.to_string(), self.actor_hash.clone());
        Ok(Actor { kind: ActorKind::ApiKey, label, hash, address, rights })
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"label": "Setup agent", "role": "merchant-onboard"})))]
pub struct NewApiKey {
    pub label: Name,
    pub role: Role,
    /// Scopes beyond the role's.
    pub scopes: Option<Scopes>,
    /// Limits the key to these products. Absent or null is all of them; `[]` is none.
    pub products: Option<ProductSlugs>,
    /// Limits the key to these kinds of provider, likewise.
    pub providers: Option<BTreeSet<ProviderKind>>,
    pub expires_at: Option<Time>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MintedApiKey {
    #[serde(flatten)]
    pub key: ApiKey,
    /// Shown this once.
    #[serde(serialize_with = "Secret::reveal")]
    pub token: Secret,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[schema(examples(json!({"products": ["pixel-paint"]})))]
pub struct ApiKeyEdit {
    pub label: Option<Name>,
    pub role: Option<Role>,
    pub scopes: Option<Scopes>,
    /// Null lifts the limit.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<ProductSlugs>)]
    pub products: Patch<ProductSlugs>,
    /// Null lifts the limit.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Vec<ProviderKind>>)]
    pub providers: Patch<Vec<ProviderKind>>,
    /// Null is never.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Time>)]
    pub expires_at: Patch<Time>,
}

fn find(db: &Db<'_>, id: ApiKeyId) -> Result<ApiKey> {
    Select::all().with("id = ?", id).one(db, "API key")
}

fn find_unrevoked(db: &Db<'_>, id: ApiKeyId) -> Result<ApiKey> {
    let key = find(db, id)?;
    if key.revoked_at.is_some() {
        return Err(Error::conflict("this key has been revoked; make a new one"));
    }
    Ok(key)
}

fn check_scopes(scopes: Option<&Scopes>) -> Result<()> {
    match scopes.into_iter().flat_map(|scopes| &scopes.0).find(|scope| scope.is_for_admins_only()) {
        Some(scope) => {
            Err(Error::invalid("scopes", format_args!("{scope} is for admins, not for keys")))
        }
        None => Ok(()),
    }
}

fn check_expiry(expires_at: Option<Time>, now: Time) -> Result<()> {
    if expires_at.is_some_and(|expiry| expiry <= now) {
        return Err(Error::invalid("expires_at", "must be in the future"));
    }
    within_century("expires_at", expires_at, now)
}

pub async fn list(
    permit: Permit<can::Govern>,
    _: NoFilter,
    paging: Paging,
) -> Result<Page<ApiKey>> {
    permit.read(move |db, _| Select::all().newest_first().page(db, paging)).await
}

pub async fn get(permit: Permit<can::Govern>, id: ApiKeyId) -> Result<ApiKey> {
    permit.read(move |db, _| find(db, id)).await
}

pub async fn create(permit: Permit<can::Govern>, new: NewApiKey) -> Result<MintedApiKey> {
    permit
        .write(Action::ApiKeyCreate, new, |tx, _, new| {
            check_expiry(new.expires_at, tx.now)?;
            check_scopes(new.scopes.as_ref())?;
            let (id, token) = (ApiKeyId::random(), Secret::generate("ks_"));
            tx.insert(
                "api_keys",
                columns![new =>
                    label, role, expires_at,
                    id: id,
                    created_at: tx.now,
                    token_hash: token.hash(),
                    scopes: new.scopes.unwrap_or_default(),
                    product_ids: ProductSlugs::resolve(tx, new.products.as_ref())?,
                    providers: AllowList(new.providers.map(Vec::from_iter)),
                ],
            )?;
            Ok(Outcome::Changed(
                Target::new("api_key", id),
                MintedApiKey { key: find(tx, id)?, token },
            ))
        })
        .await
}

pub async fn edit(permit: Permit<can::Govern>, id: ApiKeyId, edit: ApiKeyEdit) -> Result<ApiKey> {
    permit
        .write(Action::ApiKeyUpdate, edit, move |tx, _, edit| {
            let mut key = find_unrevoked(tx, id)?;
            if let Patch::Set(expiry) = edit.expires_at {
                check_expiry(Some(expiry), tx.now)?;
            }
            check_scopes(edit.scopes.as_ref())?;
            set(&mut key.label, edit.label);
            set(&mut key.role, edit.role);
            set(&mut key.scopes, edit.scopes);
            edit.products.apply(&mut key.products);
            edit.providers.apply(&mut key.providers.0);
            edit.expires_at.apply(&mut key.expires_at);
            tx.update(
                "api_keys",
                id,
                columns![key =>
                    label, role, scopes, providers, expires_at,
                    product_ids: ProductSlugs::resolve(tx, key.products.as_ref())?,
                ],
            )?;
            Ok(Outcome::Changed(Target::new("api_key", id), find(tx, id)?))
        })
        .await
}

pub async fn get_by_hash(permit: Permit<can::Govern>, hash: String) -> Result<ApiKey> {
    permit.read(move |db, _| Select::all().with("token_hash = ?", hash).one(db, "API key")).await
}

/// Adds one scope to whatever the key has by then.
pub async fn grant(permit: Permit<can::Govern>, id: ApiKeyId, scope: Scope) -> Result<ApiKey> {
    permit
        .write(Action::ApiKeyUpdate, json!({"added_scope": scope}), move |tx, _, _| {
            let mut key = find_unrevoked(tx, id)?;
            if key.holds(scope) {
                return Ok(Outcome::Unchanged(key));
            }
            key.scopes.0.insert(scope);
            check_scopes(Some(&key.scopes))?;
            tx.update("api_keys", id, columns![key => scopes])?;
            Ok(Outcome::Changed(Target::new("api_key", id), key))
        })
        .await
}

pub async fn revoke(permit: Permit<can::Govern>, id: ApiKeyId) -> Result<ApiKey> {
    permit
        .write(Action::ApiKeyRevoke, (), move |tx, _, ()| {
            let key = find(tx, id)?;
            if key.revoked_at.is_some() {
                return Ok(Outcome::Unchanged(key));
            }
            tx.update("api_keys", id, columns![revoked_at: tx.now])?;
            Ok(Outcome::Changed(Target::new("api_key", id), find(tx, id)?))
        })
        .await
}

/// Saves when each key was last used.
pub async fn save_uses(app: &App) -> Result<()> {
    const SQL: &str = "UPDATE api_keys SET last_used_at = ? WHERE id = ?";
    super::State::of(app).key_uses.save(app, |tx, id, uses| tx.run(SQL, (uses.last_at, id))).await
}

/// For a repeat of the request that made the key.
pub async fn check_may_show_again(permit: Permit<can::Govern>, id: ApiKeyId) -> Result<()> {
    match get(permit, id).await?.revoked_at {
        Some(_) => Err(outdated_answer("the key has been revoked")),
        None => Ok(()),
    }
}
