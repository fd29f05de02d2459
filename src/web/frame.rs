//! What surrounds every page: the merchant, the sandbox banner, the style and the script.

use std::sync::LazyLock;

use askama::Template;
use axum::http::header;
use axum::response::{Html, IntoResponse, Response};
use data_encoding::BASE64;
use sha2::{Digest, Sha256};

use super::palette;
use crate::catalog::pictures::Picture;
use crate::catalog::profiles::Profile;
use crate::platform::app::App;
use crate::platform::error::Error;
use crate::platform::input::{Email, HttpUrl};

// Both are inlined and allowed by their hashes, so a page works after one request, even over Tor.
pub const STYLE: &str =
    concat!(include_str!("../../static/shop.css"), include_str!("../../static/document.css"));
pub const SCRIPT: &str = include_str!("../../static/shop.js");

static POLICY: LazyLock<String> = LazyLock::new(|| {
    format!(
        "default-src 'none'; base-uri 'none'; frame-ancestors 'none'; form-action 'self'; \
         connect-src 'self'; img-src 'self' data:; script-src {}; style-src {}",
        hash_source(SCRIPT),
        hash_source(STYLE),
    )
});

pub struct Frame {
    pub root: String,
    pub sandbox: bool,
    pub merchant: String,
    /// The legal name, if there is one.
    pub seller: String,
    pub support_url: Option<HttpUrl>,
    pub support_email: Option<Email>,
    pub logo: Option<Picture>,
    /// The seller's terms and policies, each with its name.
    pub policies: Vec<(&'static str, HttpUrl)>,
    /// The shop's address, for previews of a link.
    pub url: String,
    /// CSS that holds nothing but numbers made from the merchant's colour.
    pub palette: String,
}

impl Frame {
    pub fn new(app: &App, root: &str, profile: Option<&Profile>) -> Self {
        let merchant = profile.map_or("Keysat", |profile| &profile.name);
        let legal_name = profile.and_then(|profile| profile.legal_name.as_deref());
        let policies = profile.into_iter().flat_map(|it| {
            [
                ("Terms", &it.terms_url),
                ("Refund policy", &it.refund_policy_url),
                ("Privacy notice", &it.privacy_url),
            ]
        });
        Self {
            logo: profile.and_then(|profile| profile.pictures.emblem().cloned()),
            policies: policies.filter_map(|(name, url)| Some((name, url.clone()?))).collect(),
            url: app.config.public_url().to_string(),
            root: root.into(),
            sandbox: app.config.sandbox,
            merchant: merchant.into(),
            seller: legal_name.unwrap_or(merchant).into(),
            support_url: profile.and_then(|profile| profile.support_url.clone()),
            support_email: profile.and_then(|profile| profile.support_email.clone()),
            palette: palette::css(profile.and_then(|profile| profile.brand_color.as_deref())),
        }
    }

    pub fn source(&self, picture: &Picture) -> String {
        format!("{}{}", self.root, picture.path.trim_start_matches('/'))
    }

    pub fn initial(&self) -> String {
        initial(&self.merchant)
    }

    pub fn render(&self, page: &impl Template) -> Response {
        let policy = format!("{} {}", *POLICY, hash_source(&self.palette));
        match page.render() {
            Ok(html) => ([(header::CONTENT_SECURITY_POLICY, policy)], Html(html)).into_response(),
            Err(cause) => Error::internal(cause).into_response(),
        }
    }
}

/// It stands in for a logo or an icon.
pub fn initial(name: &str) -> String {
    name.chars().find(|c| c.is_alphanumeric()).into_iter().flat_map(char::to_uppercase).collect()
}

pub fn hash_source(text: &str) -> String {
    format!("'sha256-{}'", BASE64.encode(&Sha256::digest(text)))
}
