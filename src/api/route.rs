//! Turns an operation into a route. Its signature says everything: who may call it, what it reads
//! from the request, and what it answers.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, Method, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, on};
use futures_util::future::BoxFuture;
use serde::Serialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use super::incoming::{Caller, Incoming, read_claim};
use super::schemas::Shape;
use crate::access::Requirement;
use crate::access::idempotency::IdempotencyKey;
use crate::http::trace;
use crate::licensing::Claim;
use crate::platform::app::App;
use crate::platform::background::to_the_end;
use crate::platform::db::Page;
use crate::platform::download::Download;
use crate::platform::error::Result;
use crate::platform::input::Paging;

pub struct Route {
    pub method: Method,
    pub path: &'static str,
    pub id: &'static str,
    pub summary: &'static str,
    /// `None` on a public route.
    pub requirement: Option<Requirement>,
    pub arguments: Vec<Shape>,
    pub answer: Shape,
    /// On a list, the name of the answer's array.
    pub plural: Option<&'static str>,
    /// On a route that answers with a file, its media type.
    pub file_type: Option<&'static str>,
    pub always_200: bool,
    /// Takes a form and answers with a page, where other routes speak JSON.
    pub for_browsers: bool,
    pub handler: MethodRouter<App>,
    /// The same as `handler`, for a route that needs nothing of a request but its body.
    pub check: Option<Check>,
}

pub type Check = Arc<dyn Fn(App, Body) -> BoxFuture<'static, Response> + Send + Sync>;

impl Route {
    pub fn for_browsers(self) -> Self {
        Self { for_browsers: true, ..self }
    }
}

/// A route that still lacks its operation.
pub struct Draft {
    method: Method,
    path: &'static str,
    id: &'static str,
    summary: &'static str,
}

/// `line` is a method and a path, such as `GET /healthz`.
pub fn route(line: &'static str, id: &'static str, summary: &'static str) -> Draft {
    let (method, path) = line.split_once(' ').expect("a method and a path");
    Draft { method: method.parse().expect("an HTTP method"), path, id, summary }
}

impl Draft {
    pub fn calls<C: Caller, A, O: Operation<C, A>>(self, operation: O) -> Route {
        let (method, path) = (self.method.clone(), self.path);
        let route = self.finish::<O::Answer, _>(move |app, request| {
            let answer = operation.call(Incoming::new(app, path, request));
            logged(method.clone(), path, answer)
        });
        Route { requirement: C::REQUIREMENT, arguments: O::arguments(), ..route }
    }

    pub fn lists<C, F, T, R>(self, plural: &'static str, operation: fn(C, F, Paging) -> R) -> Route
    where
        C: Caller,
        F: Argument,
        T: Serialize + ToSchema + 'static,
        R: Future<Output = Result<Page<T>>> + Send + 'static,
    {
        let (method, path) = (self.method.clone(), self.path);
        let route = self.finish::<T, _>(move |app, request| {
            logged(method.clone(), path, async move {
                let mut incoming = Incoming::new(app, path, request);
                let caller = C::admit(&mut incoming).await?;
                let (paging, filter) = (incoming.paging()?, incoming.argument(0).await?);
                incoming.finish::<C>()?;
                let page = operation(caller, filter, paging).await?;
                Ok(Json(List { items: BTreeMap::from([(plural, page.items)]), total: page.total }))
            })
        });
        let arguments = vec![Shape::of::<F>(), Shape::of::<Paging>()];
        Route { requirement: C::REQUIREMENT, arguments, plural: Some(plural), ..route }
    }

    /// For an operation that takes its caller and a query, and answers with a file.
    pub fn downloads<C, Q, R>(self, media_type: &'static str, operation: fn(C, Q) -> R) -> Route
    where
        C: Caller,
        Q: Argument,
        R: Future<Output = Result<Download>> + Send + 'static,
    {
        let (method, path) = (self.method.clone(), self.path);
        let route = self.finish::<String, _>(move |app, request| {
            logged(method.clone(), path, async move {
                let only_asks = request.method() == Method::HEAD;
                let mut incoming = Incoming::new(app, path, request);
                let caller = C::admit(&mut incoming).await?;
                let query = incoming.argument(0).await?;
                incoming.finish::<C>()?;
                // Making the file is work, and a backup is recorded as taken.
                let file = if only_asks {
                    Download::text(media_type, String::new())
                } else {
                    operation(caller, query).await?
                };
                Ok(file)
            })
        });
        let (arguments, file_type) = (vec![Shape::of::<Q>()], Some(media_type));
        Route { requirement: C::REQUIREMENT, arguments, file_type, ..route }
    }

    /// The hot path, on which nothing is logged.
    pub fn checks<T, R>(self, operation: fn(App, Claim) -> R) -> Route
    where
        T: Serialize + ToSchema + 'static,
        R: Future<Output = Result<T>> + Send + 'static,
    {
        let check = move |app, body| async move {
            checked(async { operation(app, read_claim(body).await?).await }.await)
        };
        let route = self.finish::<T, _>(move |app, request| check(app, request.into_body()));
        let check: Check = Arc::new(move |app, body| Box::pin(check(app, body)));
        let arguments = vec![Shape::of::<Claim>()];
        Route { arguments, always_200: true, check: Some(check), ..route }
    }

    /// For a GET that takes nothing, cannot fail and is not worth a line in the log.
    pub fn shows<T: Serialize + ToSchema + Send + 'static>(self, view: fn(&App) -> T) -> Route {
        let route =
            self.finish::<T, _>(move |app, _| std::future::ready(Json(view(&app)).into_response()));
        Route { always_200: true, ..route }
    }

    /// For a caller with conventions of its own. `arguments` and `T` only describe the route.
    pub fn handles<T: ToSchema, R: Future<Output = Response> + Send + 'static>(
        self,
        arguments: Vec<Shape>,
        handler: fn(App, Request) -> R,
    ) -> Route {
        Route { arguments, ..self.finish::<T, _>(handler) }
    }

    fn finish<T: ToSchema, R: Future<Output = Response> + Send + 'static>(
        self,
        handle: impl Fn(App, Request) -> R + Clone + Send + Sync + 'static,
    ) -> Route {
        let Self { method, path, id, summary } = self;
        let filter = method.clone().try_into().expect("a method that axum routes");
        let handler =
            on(filter, move |State(app): State<App>, request: Request| handle(app, request));
        let (arguments, answer) = (Vec::new(), Shape::of::<T>());
        Route {
            method,
            path,
            id,
            summary,
            requirement: None,
            arguments,
            answer,
            plural: None,
            file_type: None,
            always_200: false,
            for_browsers: false,
            handler,
            check: None,
        }
    }
}

#[derive(Serialize)]
struct List<T> {
    #[serde(flatten)]
    items: BTreeMap<&'static str, Vec<T>>,
    total: i64,
}

/// Does for a check what the router's layers do for other routes.
fn checked(answer: Result<impl Serialize>) -> Response {
    // `Json` would outgrow its buffer twice.
    let mut bytes = Vec::with_capacity(512);
    let mut response = match answer.and_then(|it| Ok(serde_json::to_writer(&mut bytes, &it)?)) {
        Ok(()) => Response::new(bytes.into()),
        Err(error) => trace::span().in_scope(|| error.into_response()),
    };
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, const { HeaderValue::from_static("application/json") });
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, const { HeaderValue::from_static("*") });
    response
}

async fn logged<T: IntoResponse>(
    method: Method,
    path: &'static str,
    answer: impl Future<Output = Result<T>>,
) -> Response {
    let response = ([(header::CACHE_CONTROL, "no-store")], answer.await).into_response();
    tracing::info!(status = response.status().as_u16(), "{method} {path}");
    response
}

pub trait Argument: DeserializeOwned + ToSchema + Send + 'static {}

impl<T: DeserializeOwned + ToSchema + Send + 'static> Argument for T {}

/// An `async fn` that takes a [`Caller`] and up to two [`Argument`]s.
pub trait Operation<C, Arguments>: Copy + Send + Sync + 'static {
    type Answer: Serialize + ToSchema + 'static;

    fn arguments() -> Vec<Shape>;

    fn call(self, incoming: Incoming) -> Boxed;
}

type Boxed = BoxFuture<'static, Result<Response>>;

/// Runs `operation`, unless its idempotency key has been answered before. It runs to its end even if the
/// caller leaves, since they will be back for the answer.
async fn once(
    app: App,
    idempotency_key: Option<IdempotencyKey>,
    operation: Boxed,
) -> Result<Response> {
    let Some(idempotency_key) = idempotency_key else { return operation.await };
    to_the_end(async move {
        let _lock = idempotency_key.lock(&app).await;
        let Some(answer) = idempotency_key.first_answer(&app).await? else {
            return operation.await;
        };
        let headers = [("content-type", "application/json"), ("idempotent-replayed", "true")];
        Ok((headers, answer.expose().to_owned()).into_response())
    })
    .await
}

macro_rules! operation {
    ($($position:literal $name:ident: $type:ident),*) => {
        impl<C, F, R, T, $($type),*> Operation<C, ($($type,)*)> for F
        where
            C: Caller,
            F: Fn(C, $($type),*) -> R + Copy + Send + Sync + 'static,
            R: Future<Output = Result<T>> + Send,
            T: Serialize + ToSchema + 'static,
            $($type: Argument,)*
        {
            type Answer = T;

            fn arguments() -> Vec<Shape> {
                vec![$(Shape::of::<$type>()),*]
            }

            fn call(self, mut incoming: Incoming) -> Boxed {
                Box::pin(async move {
                    let caller = C::admit(&mut incoming).await?;
                    $(let $name = incoming.argument($position).await?;)*
                    incoming.finish::<C>()?;
                    let operation = async move {
                        Ok(Json(self(caller, $($name),*).await?).into_response())
                    };
                    once(incoming.app, incoming.idempotency_key, Box::pin(operation)).await
                })
            }
        }
    };
}

operation!();
operation!(0 first: A);
operation!(0 first: A, 1 second: B);
