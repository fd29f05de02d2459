//! The page on which the operator grants an API key.

use std::fmt::Write;

use axum::Router;
use axum::extract::State;
use axum::http::Uri;
use axum::response::{Html, IntoResponse};
use axum::routing::get;
use url::Url;

use crate::Btcpay;
use crate::permissions::{PREFIX, is_known};
use crate::world::new_id;

const PATH: &str = "/api-keys/authorize";

pub fn routes() -> Router<Btcpay> {
    Router::new().route(PATH, get(ask).post(grant))
}

impl Btcpay {
    /// Grants a key as the consent page would, and returns the callback URL and the form that
    /// the browser would post to it.
    pub fn consent(&self, authorize_url: &str) -> (String, Vec<(String, String)>) {
        let url = Url::parse(authorize_url).unwrap();
        assert!(url.path().ends_with(PATH), "{url} is not a consent page");
        let permissions = self.offered(&url);
        let mut form = vec![
            ("__RequestVerificationToken".into(), new_id()),
            ("apiKey".into(), self.mint_key(&permissions)),
            ("userId".into(), "the-operator".into()),
        ];
        form.extend(permissions.into_iter().map(|name| ("permissions[]".into(), name)));
        (values(&url, "redirect").next().expect("no redirect"), form)
    }

    /// Posts a consent form as a browser on another site does: no cookie, and a null origin.
    pub async fn submit(&self, callback_url: &str, form: &[(String, String)]) -> reqwest::Response {
        self.http.post(callback_url).header("origin", "null").form(form).send().await.unwrap()
    }

    /// [`Self::consent`], then [`Self::submit`].
    pub async fn approve(&self, authorize_url: &str) -> reqwest::Response {
        let (callback_url, form) = self.consent(authorize_url);
        self.submit(&callback_url, &form).await
    }

    fn offered(&self, url: &Url) -> Vec<String> {
        let one_store = values(url, "selectiveStores").any(|on| on.eq_ignore_ascii_case("true"));
        let suffix = if one_store { format!(":{}", self.store_id()) } else { String::new() };
        let world = self.world.lock();
        values(url, "permissions")
            .filter(|name| is_known(&world, name))
            .map(|name| if name.starts_with(PREFIX) { name + &suffix } else { name })
            .collect()
    }
}

fn values(url: &Url, name: &str) -> impl Iterator<Item = String> {
    url.query_pairs().filter(move |(key, _)| key == name).map(|(_, value)| value.into())
}

async fn ask(State(btcpay): State<Btcpay>, uri: Uri) -> impl IntoResponse {
    let url = Url::parse(&format!("{}{uri}", btcpay.url)).unwrap();
    let application = escape(&values(&url, "applicationName").next().unwrap_or_default());
    let mut body = format!("<p>{application} asks for these permissions:</p><ul>");
    for name in btcpay.offered(&url) {
        write!(body, "<li>{}</li>", escape(&name)).unwrap();
    }
    body += r#"</ul><form method="post"><button>Authorize</button></form>"#;
    page("Authorization request", &body)
}

async fn grant(State(btcpay): State<Btcpay>, uri: Uri) -> impl IntoResponse {
    let (callback_url, form) = btcpay.consent(&format!("{}{uri}", btcpay.url));
    let mut body = format!(r#"<form method="post" action="{}">"#, escape(&callback_url));
    for (name, value) in form {
        write!(body, r#"<input type="hidden" name="{name}" value="{}">"#, escape(&value)).unwrap();
    }
    body += "<noscript><button>Proceed</button></noscript></form>";
    body += "<script>document.forms[0].submit()</script>";
    page("Redirecting", &body)
}

pub fn page(title: &str, body: &str) -> impl IntoResponse + use<> {
    let html = format!(
        "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width\">\
         <link rel=\"icon\" href=\"data:,\"><title>{title}</title>\
         <main><p>BTCPay stand-in: no real money moves here.</p><h1>{title}</h1>{body}</main>"
    );
    ([("referrer-policy", "same-origin")], Html(html))
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}
