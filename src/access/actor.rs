use std::collections::BTreeSet;
use std::fmt::Display;
use std::net::IpAddr;

use super::{AllowList, Scope};
use crate::access::idempotency::IdempotencyKey;
use crate::audit::{ActorKind, NewEntry};
use crate::platform::app::App;
use crate::platform::error::{Error, Result};
use crate::platform::id::ProductId;
use crate::platform::money::ProviderKind;

/// What a refusal names as missing when no scope would do.
pub const MASTER: &str = "master";
/// What a refusal names as missing when a product allow-list is in the way.
pub const ALL_PRODUCTS: &str = "all_products";
/// The same for a provider allow-list.
const ALL_PROVIDERS: &str = "all_providers";

/// Anyone at all: a buyer, an app, or a caller who has not shown a credential yet.
#[derive(Clone)]
pub struct Visitor {
    pub app: App,
    pub address: IpAddr,
    pub idempotency_key: Option<IdempotencyKey>,
}

impl Visitor {
    /// Whom rate limits count against. One IPv6 subscriber has a whole /64 of addresses.
    pub fn client(&self) -> IpAddr {
        match self.address {
            IpAddr::V6(address) => IpAddr::V6((address.to_bits() & (u128::MAX << 64)).into()),
            address @ IpAddr::V4(_) => address,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Rights {
    pub scopes: BTreeSet<Scope>,
    pub products: AllowList<ProductId>,
    pub providers: AllowList<ProviderKind>,
}

impl Rights {
    pub fn all() -> Self {
        let scopes = Scope::ALL.iter().copied().collect();
        Self { scopes, products: AllowList::ALL, providers: AllowList::ALL }
    }
}

/// An authenticated caller, with the rights that they had when their request began.
#[derive(Debug, Clone)]
pub struct Actor {
    pub kind: ActorKind,
    pub label: String,
    /// Identifies the credential in the audit log without revealing it.
    pub hash: String,
    pub address: Option<IpAddr>,
    /// Private, so that only this module's checks can make an actor.
    pub(super) rights: Rights,
}

impl Actor {
    /// Whoever can open the data folder can read the master key anyway.
    pub(super) fn command_line() -> Self {
        Self {
            kind: ActorKind::CommandLine,
            label: "command line".into(),
            hash: String::new(),
            address: None,
            rights: Rights::all(),
        }
    }

    /// An audit entry in their name.
    pub fn entry(&self, action: impl Display) -> NewEntry {
        NewEntry::new(self.kind, &self.label, action)
            .for_credential(&self.hash)
            .coming_from(self.address)
    }

    pub fn is_master(&self) -> bool {
        self.kind.is_master()
    }

    pub fn has(&self, scope: Scope) -> bool {
        self.rights.scopes.contains(&scope)
    }

    pub fn products(&self) -> &AllowList<ProductId> {
        &self.rights.products
    }

    pub fn providers(&self) -> &AllowList<ProviderKind> {
        &self.rights.providers
    }

    pub fn require(&self, scope: Scope, what: &str) -> Result<()> {
        if self.has(scope) {
            return Ok(());
        }
        let is_grantable = self.kind == ActorKind::ApiKey && !scope.is_for_admins_only();
        Err(Error {
            grant_url: is_grantable.then(|| format!("/admin/grant/{}?scope={scope}", self.hash)),
            ..Error::missing_scope(scope.as_str(), format_args!("{what} needs the scope {scope}"))
        })
    }

    pub fn require_master(&self, what: &str) -> Result<()> {
        if self.is_master() {
            return Ok(());
        }
        Err(Error::missing_scope(
            MASTER,
            format_args!("{what} needs the master key or the owner; no scope grants it"),
        ))
    }

    pub fn require_provider(&self, kind: ProviderKind) -> Result<()> {
        if self.providers().allows(&kind) {
            return Ok(());
        }
        Err(Error::forbidden(format_args!("{kind} is not on the caller's list of providers")))
    }

    pub fn has_all_providers(&self) -> bool {
        ProviderKind::ALL.iter().all(|kind| self.providers().allows(kind))
    }

    pub fn require_all_providers(&self, what: &str) -> Result<()> {
        if self.has_all_providers() {
            return Ok(());
        }
        Err(Error::missing_scope(
            ALL_PROVIDERS,
            format_args!("{what} spans all_providers, and the caller is limited to some"),
        ))
    }

    pub fn require_all_products(&self) -> Result<()> {
        if !self.products().is_limited() {
            return Ok(());
        }
        let message = "this spans all_products, and the caller is limited to a list of products";
        Err(Error::missing_scope(ALL_PRODUCTS, message))
    }
}
