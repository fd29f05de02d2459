//! People who sign in to the admin pages: the owner, and further admins with chosen scopes.

use serde::{Deserialize, Serialize};

use super::password::{self, Password};
use super::{Actor, AllowList, Outcome, Permit, ProductSlugs, Rights, Scope, Scopes, can};
use crate::audit::{Action, ActorKind, Target};
use crate::platform::app::{App, Db, Tx};
use crate::platform::db::{Done, Execute, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::{AdminId, ProductId};
use crate::platform::input::{Slug, field};
use crate::platform::money::ProviderKind;
use crate::platform::secrets::{Sealed, Secret};

pub const OWNER: &str = "admin";

record! {
    #[derive(Clone)]
    pub struct Admin in "admins" {
        pub id: AdminId,
        pub name: Slug,
        pub(super) actor_hash: String,
        pub(super) password_hash: String,
        pub(super) generation: i64,
        pub(super) sealed_totp: Option<Sealed>,
        pub scopes: Scopes,
        pub products: Option<ProductSlugs> = ProductSlugs::SQL,
        product_ids: AllowList<ProductId>,
        pub providers: AllowList<ProviderKind>,
    }
}

impl Admin {
    pub fn is_owner(&self) -> bool {
        *self.name == *OWNER
    }

    pub fn has_totp(&self) -> bool {
        self.sealed_totp.is_some()
    }

    pub(super) fn named(db: &Db<'_>, name: &str) -> Result<Option<Self>> {
        Select::all().with("name = ?", name).first(db)
    }

    pub(super) fn with_hash(db: &Db<'_>, actor_hash: &str) -> Result<Option<Self>> {
        Select::all().with("actor_hash = ?", actor_hash).first(db)
    }

    pub(super) fn others(db: &Db<'_>) -> Result<Vec<Self>> {
        Select::all().with("name <> ?", OWNER).fetch(db)
    }

    pub(super) fn actor(&self, address: Option<std::net::IpAddr>) -> Actor {
        let granted = Rights {
            scopes: self.scopes.0.clone(),
            products: self.product_ids.clone(),
            providers: self.providers.clone(),
        };
        let (kind, rights) = if self.is_owner() {
            (ActorKind::Owner, Rights::all())
        } else {
            (ActorKind::Admin, granted)
        };
        Actor { kind, label: self.name.to_string(), hash: self.actor_hash.clone(), address, rights }
    }

    pub(super) fn target(&self) -> Target {
        Target::new("admin", &self.name)
    }
}

/// Everyone but the owner, as they would act.
pub fn other_actors(db: &Db<'_>) -> Result<Vec<Actor>> {
    Ok(Admin::others(db)?.iter().map(|admin| admin.actor(None)).collect())
}

/// The owner's rights and password are out of every page's reach.
fn find(db: &Db<'_>, id: AdminId) -> Result<Admin> {
    Select::all().with("id = ?", id).with("name <> ?", OWNER).one(db, "admin")
}

#[derive(Serialize, Deserialize)]
pub struct Credentials {
    pub name: Slug,
    pub password: Password,
}

#[derive(Serialize, Deserialize)]
pub struct Lists {
    pub products: Option<ProductSlugs>,
    pub providers: Option<Vec<ProviderKind>>,
}

#[derive(Serialize, Deserialize)]
pub struct Grants {
    pub scopes: Scopes,
}

/// An admin who is limited to some products has no say over those who are not, so sees only
/// themself.
pub async fn list(permit: Permit<can::ManageScopes>) -> Result<Vec<Admin>> {
    permit
        .read(|db, actor| {
            let mut admins = Admin::others(db)?;
            admins.retain(|admin| !actor.products().is_limited() || admin.actor_hash == actor.hash);
            Ok(admins)
        })
        .await
}

fn insert(tx: &Tx<'_>, name: &Slug, password_hash: &str) -> Result<AdminId> {
    let id = AdminId::random();
    tx.insert(
        "admins",
        columns![
            id, name, password_hash,
            actor_hash: Secret::generate("").hash(),
            created_at: tx.now,
        ],
    )?;
    Ok(id)
}

/// Makes the owner from an imported Argon2 hash. False if there is one already.
pub fn adopt_owner(tx: &Tx<'_>, password_hash: &str) -> Result<bool> {
    if Admin::named(tx, OWNER)?.is_some() {
        return Ok(false);
    }
    insert(tx, &OWNER.parse().map_err(Error::internal)?, password_hash).map(|_| true)
}

/// A new admin has no scopes.
pub async fn create(permit: Permit<can::Govern>, new: Credentials) -> Result<AdminId> {
    let hash = password::hash(&new.password).await?;
    permit
        .write(Action::AdminCreate, new, move |tx, _, new| {
            if *new.name == *OWNER || Admin::named(tx, &new.name)?.is_some() {
                return Err(Error::conflict(format_args!("'{}' is taken", new.name)).at("name"));
            }
            Ok(Outcome::Changed(Target::new("admin", &new.name), insert(tx, &new.name, &hash)?))
        })
        .await
}

/// Signs the admin out everywhere. Only the command line may set the owner's, which makes the
/// owner.
pub async fn set_password(permit: Permit<can::Govern>, new: Credentials) -> Result<()> {
    let hash = password::hash(&new.password).await?;
    permit
        .write(Action::AdminSetPassword, new, move |tx, actor, new| {
            let for_owner = *new.name == *OWNER;
            if for_owner && actor.kind != ActorKind::CommandLine {
                return Err(Error::forbidden(
                    "the owner's password is set with `keysat set-password`",
                ));
            }
            match Admin::named(tx, &new.name)? {
                Some(admin) => tx.update(
                    "admins",
                    admin.id,
                    columns![password_hash: hash, generation: admin.generation + 1],
                )?,
                None if for_owner => drop(insert(tx, &new.name, &hash)?),
                None => return Err(Error::not_found(format_args!("admin '{}'", new.name))),
            }
            Ok(Outcome::Changed(Target::new("admin", &new.name), ()))
        })
        .await
}

/// For whoever has the data folder itself.
pub async fn set_password_locally(app: &App, name: &str, password: &str) -> Result<()> {
    let credentials =
        Credentials { name: field("name", name)?, password: field("password", password)? };
    set_password(Permit::local(app).await?, credentials).await
}

pub async fn set_scopes(
    permit: Permit<can::ManageScopes>,
    id: AdminId,
    grants: Grants,
) -> Result<()> {
    permit
        .write(Action::AdminSetScopes, grants, move |tx, actor, Grants { scopes }| {
            let admin = find(tx, id)?;
            if admin.actor_hash != actor.hash {
                actor.require_all_products()?;
            }
            for added in scopes.0.difference(&admin.scopes.0) {
                actor.require(Scope::ScopesGrant, "granting a scope")?;
                if added.is_given_by_master_only() {
                    actor.require_master(&format!("granting {added}"))?;
                }
            }
            if !admin.scopes.0.is_subset(&scopes.0) {
                actor.require(Scope::ScopesRevoke, "taking a scope away")?;
            }
            tx.update("admins", id, columns![scopes])?;
            Ok(if scopes == admin.scopes {
                Outcome::Unchanged(())
            } else {
                Outcome::Changed(admin.target(), ())
            })
        })
        .await
}

pub async fn set_lists(permit: Permit<can::Govern>, id: AdminId, lists: Lists) -> Result<()> {
    permit
        .write(Action::AclSet, lists, move |tx, _, lists| {
            let (admin, product_ids) =
                (find(tx, id)?, ProductSlugs::resolve(tx, lists.products.as_ref())?);
            tx.update("admins", id, columns![product_ids, providers: AllowList(lists.providers)])?;
            Ok(Outcome::Changed(admin.target(), ()))
        })
        .await
}

pub async fn delete(permit: Permit<can::Govern>, id: AdminId) -> Result<Done> {
    permit
        .write(Action::AdminDelete, (), move |tx, _, ()| {
            Ok(Outcome::Changed(find(tx, id)?.target(), tx.delete("admins", id)?))
        })
        .await
}
