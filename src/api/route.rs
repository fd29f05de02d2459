//! Turns an operation into a route. Its signature says everything: who may call it, what it reads
//! from the request, and what it answers.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, on};
use futures_util::future::BoxFuture;
use serde::Serialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use super::incoming::{Caller, Incoming, Source, read_claim};
use super::schemas::Shape;
use crate::access::Requirement;
use crate::http::trace;
use crate::licensing::Claim;
use crate::platform::app::App;
use crate::platform::background::to_the_end;
use crate::platform::db::Page;
use crate::platform::download::Download;
use crate::platform::error::{Error, Result};
use crate::platform::input::Paging;
use crate::platform::rendered::Rendered;
use crate::platform::upload::Upload;
use crate::releases::downloads::Delivery;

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
    /// Statuses that it succeeds with beside 200, and what each means.
    pub other_successes: &'static [(u16, &'static str)],
    /// Whether its bearer, if there is one, is a license key.
    pub holds_license: bool,
    pub always_200: bool,
    /// Takes a form and answers with a page, where other routes speak JSON.
    pub for_browsers: bool,
    pub handler: MethodRouter<App>,
    /// The same as `handler`, for a route that needs nothing of a request but its body.
    pub check: Option<Check>,
}

pub type Check = Arc<dyn Fn(App, Body) -> BoxFuture<'static, Response> + Send + Sync>;

// Boxed, so that axum and the logging are compiled once, and not for each route.
type Handle = Arc<dyn Fn(App, Request) -> BoxFuture<'static, Response> + Send + Sync>;
type Run = Arc<dyn Fn(Incoming) -> Boxed + Send + Sync>;

impl Route {
    pub fn or(self, other_successes: &'static [(u16, &'static str)]) -> Self {
        Self { other_successes, ..self }
    }

    fn called_by<C: Caller>(self, arguments: Vec<Shape>) -> Self {
        Self { requirement: C::REQUIREMENT, holds_license: C::HOLDS_LICENSE, arguments, ..self }
    }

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
        self.operation::<C, A, O, false>(operation)
    }

    /// For a GET whose operation takes the query as an argument.
    pub fn queries<C: Caller, A, O: Operation<C, A>>(self, operation: O) -> Route {
        self.operation::<C, A, O, true>(operation)
    }

    fn operation<C: Caller, A, O: Operation<C, A>, const QUERY: bool>(self, operation: O) -> Route {
        let arguments = O::arguments();
        let mut sources = (0..arguments.len()).map(|n| Source::of(&self.method, self.path, n));
        assert_eq!(
            sources.any(|it| it == Source::Query),
            QUERY,
            "`calls` or `queries`: {}",
            self.id
        );
        let run = Arc::new(move |incoming| operation.call::<QUERY>(incoming));
        self.logged(Shape::of::<O::Answer>(), run).called_by::<C>(arguments)
    }

    pub fn lists<C, F, T, R>(self, plural: &'static str, operation: fn(C, F, Paging) -> R) -> Route
    where
        C: Caller,
        F: Argument,
        T: Serialize + ToSchema + 'static,
        R: Future<Output = Result<Page<T>>> + Send + 'static,
    {
        let run: Run = Arc::new(move |mut incoming| {
            Box::pin(async move {
                let caller = C::admit(&mut incoming).await?;
                let (paging, filter) = (incoming.paging()?, incoming.filter()?);
                incoming.finish::<C>()?;
                page(plural, &operation(caller, filter, paging).await?)
            })
        });
        let route = self.logged(Shape::of::<T>(), run);
        let arguments = vec![Shape::of::<F>(), Shape::of::<Paging>()];
        Route { plural: Some(plural), ..route.called_by::<C>(arguments) }
    }

    /// The same, for a list of what belongs to the thing in the path.
    pub fn lists_within<C: Caller, P: Argument, F: Argument, T, R>(
        self,
        plural: &'static str,
        operation: fn(C, P, F, Paging) -> R,
    ) -> Route
    where
        T: Serialize + ToSchema + 'static,
        R: Future<Output = Result<Page<T>>> + Send + 'static,
    {
        let run: Run = Arc::new(move |mut incoming| {
            Box::pin(async move {
                let (caller, path) = (C::admit(&mut incoming).await?, incoming.path()?);
                let (paging, filter) = (incoming.paging()?, incoming.filter()?);
                page(plural, &operation(caller, path, filter, paging).await?)
            })
        });
        let arguments = vec![Shape::of::<P>(), Shape::of::<F>(), Shape::of::<Paging>()];
        let route = self.logged(Shape::of::<T>(), run).called_by::<C>(arguments);
        Route { plural: Some(plural), ..route }
    }

    /// For a GET with a path and a query, whose answer has a format that is not ours. `None` is a
    /// 204.
    pub fn serves<C: Caller, P: Argument, Q: Argument, T: Served, R>(
        self,
        media_type: &'static str,
        operation: fn(C, P, Q) -> R,
    ) -> Route
    where
        R: Future<Output = Result<T>> + Send + 'static,
    {
        let run: Run = Arc::new(move |mut incoming| {
            Box::pin(async move {
                let caller = C::admit(&mut incoming).await?;
                Ok(operation(caller, incoming.path()?, incoming.filter()?).await?.served())
            })
        });
        let route = self.logged(Shape::of::<String>(), run);
        Route {
            file_type: Some(media_type),
            ..route.called_by::<C>(vec![Shape::of::<P>(), Shape::of::<Q>()])
        }
    }

    /// For a PUT with a path, a query, and a file as its body.
    pub fn uploads<C: Caller, P: Argument, Q: Argument, T, R>(
        self,
        operation: fn(C, P, Q, Upload) -> R,
    ) -> Route
    where
        T: Serialize + ToSchema + 'static,
        R: Future<Output = Result<T>> + Send + 'static,
    {
        let run: Run = Arc::new(move |mut incoming| {
            Box::pin(async move {
                let file = incoming.take_upload();
                let caller = C::admit(&mut incoming).await?;
                let answer = operation(caller, incoming.path()?, incoming.filter()?, file).await?;
                Ok(json(serde_json::to_string(&answer)?))
            })
        });
        self.logged(Shape::of::<T>(), run).called_by::<C>(vec![Shape::of::<P>(), Shape::of::<Q>()])
    }

    /// For an operation that takes its caller and a path or a query, and answers with a file.
    pub fn downloads<C, Q, R>(self, media_type: &'static str, operation: fn(C, Q) -> R) -> Route
    where
        C: Caller,
        Q: Argument,
        R: Future<Output = Result<Download>> + Send + 'static,
    {
        let run: Run = Arc::new(move |mut incoming| {
            Box::pin(async move {
                let caller = C::admit(&mut incoming).await?;
                let query = incoming.argument::<_, true>(0)?;
                incoming.finish::<C>()?;
                // Making the file is work, and a backup is recorded as taken.
                let file = if incoming.is_head() {
                    Download::text(media_type, String::new())
                } else {
                    operation(caller, query).await?
                };
                Ok(file.into_response())
            })
        });
        let route = self.logged(Shape::of::<String>(), run);
        Route { file_type: Some(media_type), ..route.called_by::<C>(vec![Shape::of::<Q>()]) }
    }

    /// The hot path, on which nothing is logged.
    pub fn checks<T, R>(self, operation: fn(App, Claim) -> R) -> Route
    where
        T: ToSchema + 'static,
        R: Future<Output = Result<Rendered<T>>> + Send + 'static,
    {
        let check: Check = Arc::new(move |app, body| {
            Box::pin(async move {
                checked(match read_claim(body).await {
                    Ok(claim) => operation(app, claim).await.map(Rendered::into_bytes),
                    Err(error) => Err(error),
                })
            })
        });
        let routed = check.clone();
        let route = self.finish(
            Shape::of::<T>(),
            Arc::new(move |app, request| routed(app, request.into_body())),
        );
        let arguments = vec![Shape::of::<Claim>()];
        Route { arguments, always_200: true, check: Some(check), ..route }
    }

    /// For a GET that takes nothing, cannot fail and is not worth a line in the log.
    pub fn shows<T: Serialize + ToSchema + Send + 'static>(self, view: fn(&App) -> T) -> Route {
        let handle: Handle = Arc::new(move |app, _| {
            let text = serde_json::to_string(&view(&app)).map_err(Error::from);
            Box::pin(std::future::ready(text.map(json).into_response()))
        });
        Route { always_200: true, ..self.finish(Shape::of::<T>(), handle) }
    }

    /// For a caller with conventions of its own. `arguments` and `T` only describe the route.
    pub fn handles<T: ToSchema, R: Future<Output = Response> + Send + 'static>(
        self,
        arguments: Vec<Shape>,
        handler: fn(App, Request) -> R,
    ) -> Route {
        let handle: Handle = Arc::new(move |app, request| Box::pin(handler(app, request)));
        Route { arguments, ..self.finish(Shape::of::<T>(), handle) }
    }

    fn logged(self, answer: Shape, run: Run) -> Route {
        let (method, path) = (self.method.clone(), self.path);
        let handle: Handle = Arc::new(move |app, request| {
            let (method, run) = (method.clone(), run.clone());
            Box::pin(async move {
                let incoming = Incoming::new(app, path, request).await;
                let origin = incoming.admin_origin();
                let answer = run(incoming).await.map_err(|error| Error {
                    grant_url: error.grant_url.map(|page| format!("{origin}{page}")),
                    ..error
                });
                let response = ([(header::CACHE_CONTROL, "no-store")], answer).into_response();
                tracing::info!(status = response.status().as_u16(), "{method} {path}");
                response
            })
        });
        self.finish(answer, handle)
    }

    fn finish(self, answer: Shape, handle: Handle) -> Route {
        let Self { method, path, id, summary } = self;
        let filter = method.clone().try_into().expect("a method that axum routes");
        let handler =
            on(filter, move |State(app): State<App>, request: Request| handle(app, request));
        Route {
            method,
            path,
            id,
            summary,
            requirement: None,
            arguments: Vec::new(),
            answer,
            plural: None,
            file_type: None,
            other_successes: &[],
            holds_license: false,
            always_200: false,
            for_browsers: false,
            handler,
            check: None,
        }
    }
}

fn json(text: String) -> Response {
    ([(header::CONTENT_TYPE, "application/json")], text).into_response()
}

fn page<T: Serialize>(plural: &str, Page { items, total }: &Page<T>) -> Result<Response> {
    let items = serde_json::to_string(items)?;
    Ok(json(format!(r#"{{"{plural}":{items},"total":{total}}}"#)))
}

pub trait Served: 'static {
    fn served(self) -> Response;
}

impl Served for Download {
    fn served(self) -> Response {
        self.into_response()
    }
}

impl Served for Delivery {
    fn served(self) -> Response {
        self.into_response()
    }
}

impl Served for Option<Download> {
    fn served(self) -> Response {
        self.map_or_else(|| StatusCode::NO_CONTENT.into_response(), Served::served)
    }
}

/// Does for a check what the router's layers do for other routes.
fn checked(answer: Result<Bytes>) -> Response {
    let mut response = match answer {
        Ok(json) => Response::new(json.into()),
        Err(error) => trace::span().in_scope(|| error.into_response()),
    };
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, const { HeaderValue::from_static("application/json") });
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, const { HeaderValue::from_static("*") });
    response
}

pub trait Argument: DeserializeOwned + ToSchema + Send + 'static {}

impl<T: DeserializeOwned + ToSchema + Send + 'static> Argument for T {}

/// An `async fn` that takes a [`Caller`] and up to two [`Argument`]s.
pub trait Operation<C, Arguments>: Copy + Send + Sync + 'static {
    type Answer: Serialize + ToSchema + 'static;

    fn arguments() -> Vec<Shape>;

    fn call<const QUERY: bool>(self, incoming: Incoming) -> Boxed;
}

type Boxed = BoxFuture<'static, Result<Response>>;

/// Runs `operation`, unless its idempotency key has been answered before. It runs to its end even
/// if the caller leaves, since they will be back for the answer.
fn once(incoming: Incoming, operation: Boxed) -> Boxed {
    let Incoming { app, idempotency_key: Some(key), .. } = incoming else { return operation };
    Box::pin(to_the_end(async move {
        let _lock = key.lock(&app).await;
        let Some(answer) = key.first_answer(&app).await? else { return operation.await };
        Ok(([("idempotent-replayed", "true")], json(answer.expose().to_owned())).into_response())
    }))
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

            fn call<const QUERY: bool>(self, mut incoming: Incoming) -> Boxed {
                Box::pin(async move {
                    let caller = C::admit(&mut incoming).await?;
                    $(let $name = incoming.argument::<_, QUERY>($position)?;)*
                    incoming.finish::<C>()?;
                    let operation = async move {
                        Ok(json(serde_json::to_string(&self(caller, $($name),*).await?)?))
                    };
                    once(incoming, Box::pin(operation)).await
                })
            }
        }
    };
}

operation!();
operation!(0 first: A);
operation!(0 first: A, 1 second: B);
