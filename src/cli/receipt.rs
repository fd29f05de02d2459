use std::io::{Write, stdout};
use std::path::Path;

use anyhow::{Context, anyhow};
use ed25519_dalek::VerifyingKey;
use serde_json::Value;

use super::existing::with_existing;
use crate::billing::orders::receipt::Receipt;
use crate::licensing::Issuer;
use crate::platform::config::Config;
use crate::platform::input::read_text_file;
use crate::platform::license_key;

pub async fn verify(config: Config, file: &Path, public_key: Option<&Path>) -> anyhow::Result<()> {
    let document: Value = serde_json::from_str(&read_text_file(file)?)
        .with_context(|| format!("{} is not JSON", file.display()))?;
    let keys = match public_key {
        Some(argument) => vec![given_key(argument)?],
        None => (with_existing(config, async |app| Ok(Issuer::of(app).verifying_keys())).await)
            .context("without --public-key, this installation's key is needed")?,
    };
    // A whole answer of the purchase route will do.
    let Receipt { receipt_id, body, .. } =
        Receipt::verify(document.get("receipt").unwrap_or(&document), &keys)
            .with_context(|| format!("{} is not a valid receipt", file.display()))?;
    let network = body.network.map(|network| format!(" on {network}")).unwrap_or_default();
    writeln!(
        stdout(),
        "{receipt_id} is valid: {} sats{network} at {}, license {}",
        body.amount_sats,
        body.settled_at,
        body.license_id
    )?;
    Ok(())
}

/// The key itself comes first, so that no file of that name can stand in for it.
fn given_key(argument: &Path) -> anyhow::Result<VerifyingKey> {
    let typed = argument.to_string_lossy();
    let text = if typed.len() == 64 && typed.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        typed.into_owned()
    } else {
        read_text_file(argument).context("--public-key takes a file, or 64 hex digits")?
    };
    license_key::public_key(&text).map_err(|problem| anyhow!("--public-key {problem}"))
}
