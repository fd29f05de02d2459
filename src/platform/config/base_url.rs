use std::fmt::{self, Display};
use std::net::SocketAddr;
use std::str::FromStr;

use crate::platform::input::HttpUrl;

/// An http(s) address without a final slash, ready to have a path appended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BaseUrl(String);

impl BaseUrl {
    pub fn to_url(&self) -> url::Url {
        self.0.parse().expect("parsed when it was accepted")
    }

    pub fn of_listener(address: SocketAddr) -> Self {
        if address.ip().is_unspecified() {
            Self(format!("http://localhost:{}", address.port()))
        } else {
            Self(format!("http://{address}"))
        }
    }
}

impl FromStr for BaseUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let url: HttpUrl = text.parse()?;
        if url.contains(['?', '#']) {
            return Err("must not have a query or a fragment".into());
        }
        Ok(Self(url.trim_end_matches('/').to_owned()))
    }
}

impl Display for BaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
