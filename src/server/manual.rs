//! The docs, for an agent that has only the server's address. They are served from one folder.

use std::fmt::Write;

use axum::extract::Path;

use crate::platform::error::{Error, Result};
use crate::platform::format;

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
    "sell": "admin" "billing" "btcpay" "customers" "importing" "invoices" "mail" "orders"
        "original" "other-shops" "pricing" "releases" "reports" "shop" "subscriptions" "trials"
        "zaprite";
    "integrate": "agent-guide" "client" "electron" "integrating" "leases" "sandbox" "sparkle"
        "tauri" "webhooks";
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

pub async fn index() -> String {
    let mut text =
        "# Keysat manual\n\nAgents start with the [agent guide](agent-guide.md).\n".to_owned();
    for group in PAGES.chunk_by(|a, b| a.folder == b.folder) {
        let _ =
            writeln!(text, "\n## {}\n", format::sentence(group[0].folder).trim_end_matches('.'));
        for Page { name, text: page, .. } in group {
            let title = page.lines().find_map(|line| line.strip_prefix("# ")).unwrap_or(name);
            let _ = writeln!(text, "- [{title}]({name})");
        }
    }
    text
}

/// It is served from the root, so its links must lead into the folder of its neighbours.
pub async fn agent_guide() -> Result<String> {
    Ok(find("agent-guide.md")?.replace("](", "](docs/").replace("](docs/#", "](#"))
}
