//! MCP's transport requires a 403 for a page of another site, which DNS rebinding can send here.

use axum::http::header;
use axum::http::request::Parts;
use url::{Host, Url};

use crate::platform::config::Config;
use crate::platform::error::{Error, Result};

/// Programs send no `Origin`. The `Host` vouches for one only if no DNS answer can change it.
pub fn check(config: &Config, request: &Parts) -> Result<()> {
    let is_ours = |origin: Url| {
        let is_fixed = !matches!(origin.host(), Some(Host::Domain(name)) if name != "localhost");
        let authority = &origin[url::Position::BeforeHost..url::Position::AfterPort];
        origin.origin() == config.public_url().to_url().origin()
            || (is_fixed && request.headers.get(header::HOST).is_some_and(|host| host == authority))
    };
    let mut origins = request.headers.get_all(header::ORIGIN).iter();
    if origins.all(|text| text.to_str().ok().and_then(|it| it.parse().ok()).is_some_and(is_ours)) {
        return Ok(());
    }
    Err(Error::forbidden("the Origin header names another site than this shop"))
}
