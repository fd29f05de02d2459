//! Where events are sent.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::event::EventTypes;
use crate::access::idempotency::outdated_answer;
use crate::access::{Actor, Outcome, Permit, Scope, can};
use crate::audit::{Action, Target};
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::db::{Done, Execute, Page, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::EndpointId;
use crate::platform::input::{HttpUrl, NoFilter, Paging, Prose, set};
use crate::platform::outbound::address_guard::Reach;
use crate::platform::secrets::{Purpose, Sealed, Secret};

const MAX_ENDPOINTS: i64 = 100;

record! {
    #[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
    pub struct Endpoint in "webhook_endpoints" {
        pub id: EndpointId,
        /// Only its origin, unless the caller may edit the endpoint.
        pub url: HttpUrl,
        pub description: Prose,
        pub event_types: EventTypes,
        /// While false, no event is queued and none is sent.
        pub active: bool,
        /// Whether the master key set the URL.
        pub may_reach_private: bool,
        #[serde(skip)]
        pub sealed_secret: Sealed,
        #[serde(skip)]
        pub sealed_next_secret: Option<Sealed>,
        /// Whether deliveries carry a second signature, made with the next secret.
        pub rotating: bool = "sealed_next_secret IS NOT NULL",
        pub created_at: Time,
        /// Set by `get` and `list`.
        #[serde(skip)]
        pub is_editable: bool = "0",
    }
}

impl Endpoint {
    /// An endpoint gets the orders of every provider, and a stored one goes to its present URL.
    fn is_within_lists(&self, db: &Db<'_>, actor: &Actor) -> Result<bool> {
        let sql = "SELECT NOT EXISTS (
                       SELECT 1 FROM webhook_deliveries WHERE endpoint_id = ?
                       AND provider NOT IN (SELECT value FROM json_each(?)) AND provider NOT NULL)";
        Ok(actor.has_all_providers()
            || (!self.event_types.include_orders()
                && db.value(sql, (self.id, actor.providers()))?))
    }

    fn shown_to(self, db: &Db<'_>, actor: &Actor) -> Result<Self> {
        let is_editable = actor.has(Scope::WebhooksWrite) && self.is_within_lists(db, actor)?;
        Ok(Self {
            url: if is_editable { self.url } else { self.url.origin() },
            is_editable,
            ..self
        })
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "url": "https://example.com/hooks/keysat", "event_types": ["license.issued"],
})))]
pub struct NewEndpoint {
    /// Only the master key may give a loopback or private address.
    #[serde(serialize_with = "HttpUrl::origin_only")]
    pub url: HttpUrl,
    /// The default is `["*"]`.
    pub event_types: Option<EventTypes>,
    pub description: Option<Prose>,
    /// 1 to 256 bytes. The default is a random one.
    pub secret: Option<Secret>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CreatedEndpoint {
    #[serde(flatten)]
    pub endpoint: Endpoint,
    /// Shown this once.
    #[serde(serialize_with = "Secret::reveal")]
    pub secret: Secret,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"active": false})))]
pub struct EndpointEdit {
    #[serde(serialize_with = "HttpUrl::origin_only_if_some")]
    pub url: Option<HttpUrl>,
    pub event_types: Option<EventTypes>,
    pub description: Option<Prose>,
    pub active: Option<bool>,
}

pub(super) fn find(db: &Db<'_>, id: EndpointId) -> Result<Endpoint> {
    Select::all().with("id = ?", id).one(db, "webhook endpoint")
}

pub(super) fn find_to_change(db: &Db<'_>, actor: &Actor, id: EndpointId) -> Result<Endpoint> {
    let endpoint = find(db, id)?;
    if !endpoint.is_within_lists(db, actor)? {
        actor.require_all_providers("an endpoint that gets orders")?;
    }
    Ok(endpoint)
}

pub(super) fn new_secret() -> Secret {
    Secret::generate("whsec_")
}

pub(super) fn target(id: EndpointId) -> Target {
    Target::new("webhook_endpoint", id)
}

fn check_url(actor: &Actor, url: &HttpUrl) -> Result<()> {
    match Reach::of_url(&url.to_url()) {
        Reach::Private => actor.require_master("a loopback or private address"),
        reach => reach.check(false).map_err(|problem| Error::invalid("url", problem)),
    }
}

fn check_events(actor: &Actor, event_types: &EventTypes) -> Result<()> {
    if event_types.include_orders() {
        actor.require_all_providers("asking for *, invoice.* or code.redeemed")?;
    }
    Ok(())
}

pub async fn list(
    permit: Permit<can::ReadWebhooks>,
    _: NoFilter,
    paging: Paging,
) -> Result<Page<Endpoint>> {
    permit
        .read(move |db, actor| {
            Select::<Endpoint>::all().page(db, paging)?.try_map(|it| it.shown_to(db, actor))
        })
        .await
}

pub async fn get(permit: Permit<can::ReadWebhooks>, id: EndpointId) -> Result<Endpoint> {
    permit.read(move |db, actor| find(db, id)?.shown_to(db, actor)).await
}

pub async fn create(
    permit: Permit<can::WriteWebhooks>,
    new: NewEndpoint,
) -> Result<CreatedEndpoint> {
    permit
        .write(Action::WebhookEndpointCreate, new, |tx, actor, new| {
            check_url(actor, &new.url)?;
            let event_types = new.event_types.unwrap_or_default();
            check_events(actor, &event_types)?;
            let secret = new.secret.unwrap_or_else(new_secret);
            if !(1..=256).contains(&secret.expose().len()) {
                return Err(Error::invalid("secret", "must be 1 to 256 bytes"));
            }
            if Select::<Endpoint>::all().count(tx)? >= MAX_ENDPOINTS {
                return Err(Error::conflict(format_args!(
                    "there can be {MAX_ENDPOINTS} endpoints at most"
                )));
            }
            let id = EndpointId::random();
            tx.insert(
                "webhook_endpoints",
                columns![
                    id, event_types,
                    url: new.url,
                    created_at: tx.now,
                    description: new.description.unwrap_or_default(),
                    sealed_secret: tx.app.vault.seal(Purpose::WebhookSecret, &secret),
                    may_reach_private: actor.is_master(),
                ],
            )?;
            Ok(Outcome::Changed(target(id), CreatedEndpoint { endpoint: find(tx, id)?, secret }))
        })
        .await
}

pub async fn edit(
    permit: Permit<can::WriteWebhooks>,
    id: EndpointId,
    edit: EndpointEdit,
) -> Result<Endpoint> {
    permit
        .write(Action::WebhookEndpointUpdate, edit, move |tx, actor, edit| {
            let before = find_to_change(tx, actor, id)?;
            let mut endpoint = before.clone();
            if let Some(url) = edit.url.filter(|url| *url != before.url) {
                check_url(actor, &url)?;
                endpoint.url = url;
                endpoint.may_reach_private = actor.is_master();
                let sql = "UPDATE webhook_deliveries SET sealed_invoice_id = NULL
                           WHERE endpoint_id = ? AND NOT ?";
                tx.run(sql, (id, actor.is_master()))?;
            }
            set(&mut endpoint.event_types, edit.event_types);
            check_events(actor, &endpoint.event_types)?;
            set(&mut endpoint.description, edit.description);
            set(&mut endpoint.active, edit.active);
            if endpoint == before {
                return Ok(Outcome::Unchanged(endpoint));
            }
            tx.update(
                "webhook_endpoints",
                id,
                columns![endpoint => url, may_reach_private, event_types, description, active],
            )?;
            Ok(Outcome::Changed(target(id), endpoint))
        })
        .await
}

/// Takes the endpoint's deliveries with it.
pub async fn delete(permit: Permit<can::WriteWebhooks>, id: EndpointId) -> Result<Done> {
    permit
        .write(Action::WebhookEndpointDelete, (), move |tx, actor, ()| {
            find_to_change(tx, actor, id)?;
            Ok(Outcome::Changed(target(id), tx.delete("webhook_endpoints", id)?))
        })
        .await
}

/// For a repeat of the request that made the secret.
pub async fn check_may_show_again(
    permit: Permit<can::WriteWebhooks>,
    id: EndpointId,
    secret: Secret,
) -> Result<()> {
    permit
        .read(move |db, _| {
            let endpoint = find(db, id)?;
            for sealed in endpoint.sealed_next_secret.iter().chain([&endpoint.sealed_secret]) {
                if db.app.vault.open(Purpose::WebhookSecret, sealed)?.matches(&secret) {
                    return Ok(());
                }
            }
            Err(outdated_answer("the secret has been dropped"))
        })
        .await
}
