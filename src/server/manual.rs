//! The docs, for an agent that has only the server's address. They are served from one folder.

use axum::extract::Path;

use crate::platform::error::{Error, Result};

macro_rules! pages {
    ($($folder:literal: $($name:literal)*;)*) => {
        &[$($(Page {
            folder: $folder,
            name: concat!($name, ".md"),
            text: include_str!(concat!("../../docs/", $folder, "/", $name, ".md")),
        },)*)*]
    };
}

struct Page {
    folder: &'static str,
    name: &'static str,
    text: &'static str,
}

const PAGES: &[Page] = pages! {
    "start": "install" "tutorial";
    "sell": "admin" "billing" "btcpay" "importing" "mail" "orders" "pricing" "subscriptions"
        "zaprite";
    "integrate": "agent-guide" "integrating" "leases" "sandbox" "webhooks";
    "operate": "access" "backup" "keys" "security" "startos" "troubleshooting";
    "reference": "api" "configuration" "glossary" "key-format" "offsite-format" "performance";
    "develop": "architecture" "extending";
};

pub const LEASED_APP: &str = include_str!("../../examples/leased_app.py");

/// With its links to other folders leading to its neighbours.
fn find(name: &str) -> Result<String> {
    let page = PAGES.iter().find(|page| page.name == name);
    let text =
        page.ok_or_else(|| Error::not_found("page of the docs"))?.text.replace("](../", "](");
    Ok(PAGES
        .iter()
        .fold(text, |text, Page { folder, .. }| text.replace(&format!("]({folder}/"), "](")))
}

pub async fn page(Path(name): Path<String>) -> Result<String> {
    find(&name)
}

/// It is served from the root, so its links must lead into the folder of its neighbours.
pub async fn agent_guide() -> Result<String> {
    Ok(find("agent-guide.md")?.replace("](", "](docs/").replace("](docs/#", "](#"))
}
