use reqwest::header::HeaderMap;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

#[derive(Clone)]
pub struct Client {
    pub url: String,
    pub token: Option<String>,
    http: reqwest::Client,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Value,
}

#[track_caller]
pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text"))
}

impl Answer {
    pub async fn to(request: RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let body = response.text().await.unwrap();
        Self { status, headers, body: serde_json::from_str(&body).unwrap_or(Value::String(body)) }
    }

    #[track_caller]
    pub fn ok(self) -> Value {
        assert_eq!(self.status, 200, "{}", self.body);
        self.body
    }

    /// An error envelope with this status, whose message holds `mention`.
    #[track_caller]
    pub fn fails(self, status: u16, mention: &str) -> Value {
        let code = match status {
            400 | 405 | 413 => "bad_request",
            401 => "unauthorized",
            402 => "tier_cap",
            403 => "forbidden",
            404 => "not_found",
            409 => "conflict",
            429 => "rate_limited",
            502 => "upstream_error",
            503 if self.body["error"] == "service_unavailable" => "service_unavailable",
            503 => "btcpay_not_configured",
            _ => "internal_error",
        };
        let body = self.body;
        assert_eq!(
            (self.status, &body["ok"], &body["error"]),
            (status, &json!(false), &json!(code)),
            "{body}"
        );
        assert!(text(&body["message"]).contains(mention), "no '{mention}' in {body}");
        body
    }
}

impl Client {
    pub fn new(url: String, token: &str) -> Self {
        let http = reqwest::Client::builder().tls_certs_only([]).no_proxy().build().unwrap();
        Self { url, token: Some(token.into()), http }
    }

    pub fn with_token(&self, token: Option<&str>) -> Self {
        Self { token: token.map(Into::into), ..self.clone() }
    }

    /// A path without a leading slash is under `/v1/admin/`.
    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let prefix = if path.starts_with('/') { "" } else { "/v1/admin/" };
        let request = self.http.request(method, format!("{}{prefix}{path}", self.url));
        match &self.token {
            Some(token) => request.bearer_auth(token),
            None => request,
        }
    }

    pub async fn get(&self, path: &str) -> Answer {
        Answer::to(self.request(Method::GET, path)).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Answer {
        Answer::to(self.request(Method::POST, path).json(&body)).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Answer {
        Answer::to(self.request(Method::PATCH, path).json(&body)).await
    }

    pub async fn delete(&self, path: &str) -> Answer {
        Answer::to(self.request(Method::DELETE, path)).await
    }

    /// Creates a thing from `base` and `extra`, and adds its `path` to the answer.
    pub async fn create(&self, resource: &str, mut base: Value, extra: Value) -> Value {
        base.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
        let mut thing = self.post(resource, base).await.ok();
        thing["path"] = json!(format!("{resource}/{}", text(&thing["id"])));
        thing
    }

    pub async fn product(&self, slug: &str, extra: Value) -> Value {
        self.create("products", json!({"slug": slug, "name": "App", "price_sats": 50_000}), extra)
            .await
    }

    /// A policy of the product `app`, unless `extra` names another.
    pub async fn policy(&self, slug: &str, extra: Value) -> Value {
        self.create("policies", json!({"product_slug": "app", "slug": slug, "name": "Tier"}), extra)
            .await
    }

    /// A license of the product `app`, unless `extra` names another.
    pub async fn license(&self, extra: Value) -> Value {
        self.create("licenses", json!({"product_slug": "app"}), extra).await
    }

    /// A client with a new scoped key.
    pub async fn scoped(&self, role: &str, extra: Value) -> Self {
        let key = self.create("api-keys", json!({"label": role, "role": role}), extra).await;
        self.with_token(key["token"].as_str())
    }

    pub async fn act(&self, thing: &Value, action: &str) -> Answer {
        Answer::to(self.request(Method::POST, &format!("{}/{action}", text(&thing["path"])))).await
    }

    pub async fn total(&self, list: &str) -> i64 {
        self.get(list).await.ok()["total"].as_i64().unwrap()
    }

    /// `route` is `validate` or one of `machines/...`.
    pub async fn claim(&self, route: &str, license: &Value, fingerprint: &str) -> Value {
        let body = json!({"key": license["license_key"], "fingerprint": fingerprint});
        self.with_token(None).post(&format!("/v1/{route}"), body).await.ok()
    }

    /// `ok`, or the reason for the refusal.
    pub async fn verdict(&self, route: &str, license: &Value, fingerprint: &str) -> String {
        let answer = self.claim(route, license, fingerprint).await;
        assert_eq!(answer["ok"], answer["reason"].is_null());
        answer["reason"].as_str().unwrap_or("ok").into()
    }
}
