use std::collections::BTreeMap;

use parking_lot::Mutex;
use reqwest::header::HeaderMap;
use reqwest::{Method, RequestBuilder, Url, redirect};

use super::{Form, Server};

pub const PASSWORD: &str = "a long enough password";

/// A browser without JavaScript: it keeps cookies and the last CSRF token that it saw.
pub struct Browser {
    pub url: String,
    pub cookies: Mutex<BTreeMap<String, String>>,
    pub csrf: Mutex<String>,
    pub headers: HeaderMap,
    http: reqwest::Client,
}

pub struct Shown {
    pub url: Url,
    pub status: u16,
    pub headers: HeaderMap,
    pub html: String,
}

impl Shown {
    #[track_caller]
    pub fn says(self, status: u16, words: &str) -> Self {
        let main = self.html.split("<main").nth(1).unwrap_or(&self.html);
        assert!(
            self.status == status && main.contains(words),
            "wanted {status} '{words}', got {} {main}",
            self.status
        );
        self
    }

    #[track_caller]
    pub fn leads_to(self) -> String {
        let shown = self.says(303, "");
        shown.headers["location"].to_str().unwrap().into()
    }

    /// What stands between `start` and the next quotation mark.
    pub fn after(&self, start: &str) -> Option<&str> {
        self.html.split(start).nth(1)?.split('"').next()
    }
}

impl Browser {
    pub fn new(url: &str) -> Self {
        let http = reqwest::Client::builder()
            .tls_certs_only([])
            .no_proxy()
            .redirect(redirect::Policy::none())
            .build()
            .unwrap();
        Self {
            url: url.into(),
            cookies: Mutex::default(),
            csrf: Mutex::default(),
            headers: HeaderMap::new(),
            http,
        }
    }

    /// The same browser, for a server that has restarted on another port.
    pub fn at(self, url: &str) -> Self {
        Self { url: url.into(), ..self }
    }

    pub async fn send(&self, method: Method, path: &str, form: &[(&str, &str)]) -> Shown {
        self.fetch(self.http.request(method, format!("{}{path}", self.url)).form(form)).await
    }

    /// Opens a page, and reads the form that has this button.
    pub async fn form(&self, path: &str, button: &str) -> Form {
        self.get(path).await.form(button)
    }

    pub async fn submit(&self, form: &Form) -> Shown {
        self.fetch(self.http.post(format!("{}{}", self.url, form.action)).form(&form.fields)).await
    }

    pub async fn upload(&self, form: &Form, file: &str) -> Shown {
        let part = |name: &str, more: &str, value: &str| {
            format!("--cut\r\nContent-Disposition: form-data; name={name}{more}\r\n\r\n{value}\r\n")
        };
        let parts: String = form.fields.iter().map(|(name, it)| part(name, "", it)).collect();
        let body = format!("{parts}{}--cut--\r\n", part("file", "; filename=upload", file));
        let request = self.http.post(format!("{}{}", self.url, form.action)).body(body);
        self.fetch(request.header("content-type", "multipart/form-data; boundary=cut")).await
    }

    async fn fetch(&self, request: RequestBuilder) -> Shown {
        let cookies: Vec<_> =
            self.cookies.lock().iter().map(|(name, value)| format!("{name}={value}")).collect();
        let request = request.headers(self.headers.clone()).header("cookie", cookies.join("; "));
        let response = request.send().await.unwrap();
        let url = response.url().clone();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        for line in headers.get_all("set-cookie") {
            let (name, value) =
                line.to_str().unwrap().split(';').next().unwrap().split_once('=').unwrap();
            self.cookies.lock().insert(name.into(), value.into());
        }
        let shown = Shown { url, status, headers, html: response.text().await.unwrap() };
        if let Some(token) = shown.after("name=\"csrf\" value=\"") {
            *self.csrf.lock() = token.into();
        }
        shown
    }

    pub async fn get(&self, path: &str) -> Shown {
        self.send(Method::GET, path, &[]).await
    }

    pub async fn post(&self, path: &str, form: &[(&str, &str)]) -> Shown {
        let csrf = self.csrf.lock().clone();
        self.send(Method::POST, path, &[form, &[("csrf", &csrf)]].concat()).await
    }

    pub async fn try_sign_in(&self, name: &str, password: &str, code: &str) -> Shown {
        self.get("/admin/sign-in").await;
        self.post("/admin/sign-in", &[("name", name), ("password", password), ("code", code)]).await
    }

    pub async fn is_signed_in(&self) -> bool {
        self.get("/admin/").await.status == 200
    }

    /// Adds an admin with these scopes, and returns their page.
    pub async fn add_admin(&self, name: &str, scopes: &[&str]) -> String {
        let page =
            self.post("/admin/scopes", &[("name", name), ("password", PASSWORD)]).await.leads_to();
        self.set_scopes(&page, scopes).await.leads_to()
    }

    pub async fn set_scopes(&self, page: &str, scopes: &[&str]) -> Shown {
        self.post(page, &scopes.iter().map(|scope| ("scopes", *scope)).collect::<Vec<_>>()).await
    }
}

impl Server {
    pub async fn signed_in(&self, name: &str) -> Browser {
        let browser = Browser::new(&self.url);
        assert_eq!(browser.try_sign_in(name, PASSWORD, "").await.leads_to(), "/admin/");
        assert!(browser.is_signed_in().await);
        browser
    }

    pub async fn owner(&self) -> Browser {
        assert!(self.command(&["set-password"], PASSWORD).status.success());
        self.signed_in("admin").await
    }
}
