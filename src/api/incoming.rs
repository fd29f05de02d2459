//! From a request to an operation's arguments.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequestParts, Path, Request};
use axum::http::request::Parts;
use axum::http::{HeaderName, Method, header};
use futures_util::future::BoxFuture;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use url::form_urlencoded;
use utoipa::ToSchema;

use crate::access::idempotency::{self, IdempotencyKey};
use crate::access::{Actor, Need, Permit, Requirement, Visitor, authenticate};
use crate::http::{
    MAX_BODY_BYTES, admin_origin, bearer_token, read_body, read_body_within, upload, visitor,
};
use crate::licensing::Claim;
use crate::platform::app::App;
use crate::platform::config::BaseUrl;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::input::{self, Paging, Prose};
use crate::platform::upload::Upload;
use crate::releases::Holder;
use crate::releases::downloads::Fetcher;
use crate::transfer::MAX_FILE_BYTES;

/// What any admin request may carry in its body, beside its own fields.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Reason {
    /// Why you are doing this. It goes into the audit log.
    #[schema(inline)]
    reason: Option<Prose>,
}

pub struct Incoming {
    pub app: App,
    /// The route's pattern. The real path can hold a secret, so it is never logged.
    pattern: &'static str,
    parts: Parts,
    body: Body,
    /// From the path, by name.
    ids: Vec<(String, String)>,
    /// The body's fields that no argument has taken yet.
    fields: Map<String, Value>,
    query: Vec<(String, String)>,
    pub idempotency_key: Option<IdempotencyKey>,
}

/// Where an argument comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Path,
    Query,
    Body,
}

impl Source {
    /// A route's ids come first. After it, a GET or an upload reads its query, and anything else
    /// its body.
    pub fn of(method: &Method, pattern: &str, position: usize) -> Self {
        match *method {
            _ if position == 0 && pattern.contains('{') => Self::Path,
            Method::GET | Method::HEAD | Method::PUT => Self::Query,
            _ => Self::Body,
        }
    }
}

/// Whether the route takes an `Idempotency-Key`.
pub fn is_repeatable(method: &Method, pattern: &str) -> bool {
    method == Method::POST
        && (pattern.starts_with("/v1/admin/")
            || matches!(pattern, "/v1/purchase" | "/v1/redeem" | "/v1/renew"))
}

fn body_limit(pattern: &str) -> usize {
    if pattern == "/v1/admin/licenses/import" { MAX_FILE_BYTES } else { MAX_BODY_BYTES }
}

impl Incoming {
    pub async fn new(app: App, pattern: &'static str, request: Request) -> Self {
        let (mut parts, body) = request.into_parts();
        let path = Path::from_request_parts(&mut parts, &()).await;
        let ids = path.map(|Path(ids)| ids).unwrap_or_default();
        let pairs = input::query_pairs(parts.uri.query().unwrap_or_default());
        let query = pairs.into_iter().filter(|(_, value)| !value.is_empty()).collect();
        Self { app, pattern, parts, body, ids, fields: Map::new(), query, idempotency_key: None }
    }

    pub fn is_head(&self) -> bool {
        self.parts.method == Method::HEAD
    }

    /// `QUERY` spares the build a second parser for each of the many types that come in a body.
    pub fn argument<T: DeserializeOwned, const QUERY: bool>(
        &mut self,
        position: usize,
    ) -> Result<T> {
        if Source::of(&self.parts.method, self.pattern, position) == Source::Path {
            self.path()
        } else if QUERY {
            self.filter()
        } else {
            input::parse(std::mem::take(&mut self.fields))
        }
    }

    /// Its one id, or a struct of several.
    pub fn path<T: DeserializeOwned>(&mut self) -> Result<T> {
        let value = match &self.ids[..] {
            [(_, id)] => id.as_str().into(),
            ids => ids.iter().cloned().collect::<Value>(),
        };
        input::parse(value).map_err(|error| match error.field {
            Some(_) if self.parts.method == Method::PUT => error,
            Some(_) if self.ids.len() > 1 => Error { kind: Kind::NotFound, ..error },
            _ => Error::not_found(format_args!("id or slug in {}", self.pattern)),
        })
    }

    pub fn filter<T: DeserializeOwned>(&mut self) -> Result<T> {
        parse_query(std::mem::take(&mut self.query))
    }

    pub fn paging(&mut self) -> Result<Paging> {
        parse_query(
            self.query.extract_if(.., |(name, _)| name == "limit" || name == "offset").collect(),
        )
    }

    /// On admin routes, anything that no argument took is a mistake worth naming.
    pub fn finish<C: Caller>(&self) -> Result<()> {
        let stray = self.fields.keys().chain(self.query.iter().map(|(name, _)| name)).next();
        match stray.filter(|_| C::REQUIREMENT.is_some()) {
            Some(name) => {
                Err(Error::invalid(&input::clip(name, 100), "this route takes no such field"))
            }
            None => Ok(()),
        }
    }

    /// The body is JSON whatever its `Content-Type`, and a missing one is `{}`.
    async fn read_fields(&mut self) -> Result<()> {
        let limit = body_limit(self.pattern);
        let bytes = read_body_within(std::mem::take(&mut self.body), limit).await?;
        let text = input::decode(&bytes)
            .map_err(|problem| Error::bad_request(format_args!("the body {problem}")))?;
        if text.trim().is_empty() {
            return Ok(());
        }
        self.fields = match serde_json::from_str(&text) {
            Ok(Value::Object(fields)) => fields,
            Ok(_) => return Err(Error::bad_request("the body must be a JSON object")),
            Err(error) => {
                return Err(Error::bad_request(format_args!(
                    "the body is not valid JSON: {error}"
                )));
            }
        };
        Ok(())
    }

    /// The caller, and what they attempt, for the audit log.
    async fn authenticate(&mut self) -> Result<(Arc<Actor>, String)> {
        let (visitor, token) = (self.visitor(), bearer_token(&self.parts)?);
        let attempt = format!("{} {}", self.parts.method, self.pattern);
        Ok((Arc::new(authenticate(&visitor, &token).await?), attempt))
    }

    async fn read_as(&mut self, actor: &Actor) -> Result<(Option<Prose>, Option<IdempotencyKey>)> {
        self.read_fields().await?;
        let key = self.take_idempotency_key(Some(&actor.hash))?;
        let Reason { reason } = input::parse(Value::from_iter(self.fields.remove_entry("reason")))?;
        Ok((reason, key))
    }

    pub fn admin_origin(&self) -> BaseUrl {
        admin_origin(&self.parts, &self.app.config)
    }

    pub fn take_upload(&mut self) -> Upload {
        upload(std::mem::take(&mut self.body))
    }

    fn header(&self, name: HeaderName) -> Option<String> {
        self.parts.headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()).into())
    }

    fn visitor(&self) -> Visitor {
        visitor(&self.app, &self.parts)
    }

    /// Call it before any field is taken. Field order and spacing do not make another request.
    fn take_idempotency_key(&mut self, caller: Option<&str>) -> Result<Option<IdempotencyKey>> {
        let key = self.parts.headers.get(idempotency::HEADER);
        if let Some(key) = key.filter(|_| is_repeatable(&self.parts.method, self.pattern)) {
            let request = format!(
                "{} {}",
                self.parts.uri.path(),
                serde_json_canonicalizer::to_string(&self.fields)?
            );
            self.idempotency_key = Some(IdempotencyKey::new(caller, key.as_bytes(), &request)?);
        }
        Ok(self.idempotency_key.clone())
    }
}

/// A body that makes no sense is a key of no format. One that is slow or cut short says nothing
/// about the key, and is an error.
pub async fn read_claim(body: Body) -> Result<Claim> {
    let parse = |bytes: &[u8]| serde_json::from_str(&input::decode(bytes).ok()?).ok();
    match read_body(body).await {
        Ok(bytes) => Ok(parse(&bytes).unwrap_or_default()),
        Err(error) if error.kind == Kind::TooLarge => Ok(Claim::default()),
        Err(error) => Err(error),
    }
}

fn parse_query<T: DeserializeOwned>(pairs: Vec<(String, String)>) -> Result<T> {
    input::parse(serde_html_form::Deserializer::from_bytes(encode_query(pairs).as_bytes()))
}

fn encode_query(pairs: Vec<(String, String)>) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

/// An operation's first argument, which decides who may call its route.
pub trait Caller: Sized + Send + 'static {
    const REQUIREMENT: Option<Requirement>;
    /// Whether its bearer, if it sends one, is a license key.
    const HOLDS_LICENSE: bool = false;

    /// Checks the caller, and only then reads the body.
    fn admit(incoming: &mut Incoming) -> BoxFuture<'_, Result<Self>>;
}

impl Caller for Visitor {
    const REQUIREMENT: Option<Requirement> = None;

    fn admit(incoming: &mut Incoming) -> BoxFuture<'_, Result<Self>> {
        Box::pin(async {
            incoming.read_fields().await?;
            Ok(Self { idempotency_key: incoming.take_idempotency_key(None)?, ..incoming.visitor() })
        })
    }
}

impl Caller for Holder {
    const REQUIREMENT: Option<Requirement> = None;
    const HOLDS_LICENSE: bool = true;

    fn admit(incoming: &mut Incoming) -> BoxFuture<'_, Result<Self>> {
        let key = bearer_token(&incoming.parts).ok().filter(|key| !key.expose().is_empty());
        Box::pin(std::future::ready(Ok(Self { visitor: incoming.visitor(), key })))
    }
}

impl Caller for Fetcher {
    const REQUIREMENT: Option<Requirement> = None;
    const HOLDS_LICENSE: bool = true;

    fn admit(incoming: &mut Incoming) -> BoxFuture<'_, Result<Self>> {
        let (range, if_range) = (incoming.header(header::RANGE), incoming.header(header::IF_RANGE));
        Box::pin(async { Ok(Self { holder: Holder::admit(incoming).await?, range, if_range }) })
    }
}

impl<N: Need> Caller for Permit<N> {
    const REQUIREMENT: Option<Requirement> = Some(N::REQUIREMENT);

    fn admit(incoming: &mut Incoming) -> BoxFuture<'_, Result<Self>> {
        Box::pin(async {
            let (actor, attempt) = incoming.authenticate().await?;
            let permit = Self::request(&incoming.app, actor, &attempt).await?;
            let (reason, key) = incoming.read_as(permit.actor()).await?;
            Ok(permit.because(reason).remembering(key))
        })
    }
}
