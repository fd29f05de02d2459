//! The docs, for an agent that has only the server's address.

use axum::extract::Path;

use crate::error::{Error, Result};

macro_rules! pages {
    ($($name:literal)*) => {
        &[$((concat!($name, ".md"), include_str!(concat!("../../docs/", $name, ".md")))),*]
    };
}

const PAGES: &[(&str, &str)] = pages! {
    "access" "admin" "agent-guide" "api" "architecture" "backup" "billing" "btcpay"
    "configuration" "importing" "install" "integrating" "key-format" "keys" "leases" "mail"
    "orders" "performance" "pricing" "sandbox" "security" "startos" "subscriptions"
    "troubleshooting" "webhooks" "zaprite"
};

pub const LEASED_APP: &str = include_str!("../../examples/leased_app.py");

fn find(name: &str) -> Result<&'static str> {
    let page = PAGES.iter().find(|(file, _)| *file == name);
    page.map(|(_, text)| *text).ok_or_else(|| Error::not_found("page of the docs"))
}

pub async fn page(Path(name): Path<String>) -> Result<&'static str> {
    find(&name)
}

/// It is served from the root, so its links must lead into the folder of its neighbours.
pub async fn agent_guide() -> Result<String> {
    Ok(find("agent-guide.md")?.replace("](", "](docs/").replace("](docs/#", "](#"))
}
