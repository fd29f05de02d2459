//! Each row's hash covers its contents and the hash before it.

use rusqlite::params;
use serde_json::{Value, json};

use super::Deed;
use super::entries::AuditEntry;
use crate::app::{Db, Tx};
use crate::clock::DAY;
use crate::db::{Execute, Select, columns, record};
use crate::error::Result;
use crate::secrets::sha256_hex;

/// Five years, with their leap days.
const KEEP_FOR: i64 = 1827 * DAY;

record! {
    struct Ends in "audit_chain" {
        head_id: i64,
        head_hash: String,
    }
}

fn ends(db: &Db<'_>) -> Result<Ends> {
    Select::all().one(db, "audit chain")
}

/// The order of these values is part of the stored format.
fn link(previous_hash: &str, entry: &AuditEntry) -> String {
    let contents = json!([
        previous_hash,
        entry.id,
        entry.occurred_at.unix(),
        entry.actor_kind,
        entry.actor_label,
        entry.actor_hash,
        entry.scope,
        entry.action,
        entry.target_kind,
        entry.target_id,
        entry.product_id,
        entry.provider,
        entry.details,
        entry.result,
        entry.client_address,
    ]);
    sha256_hex(contents.to_string())
}

pub fn record(tx: &Tx<'_>, deed: Deed) -> Result<()> {
    let ends = ends(tx)?;
    let target = deed.target.as_ref();
    let mut entry = AuditEntry {
        id: ends.head_id + 1,
        occurred_at: tx.now,
        actor_kind: deed.actor_kind,
        actor_label: deed.actor_label,
        actor_hash: deed.actor_hash,
        scope: deed.scope.to_owned(),
        action: deed.action,
        target_kind: target.map(|target| target.kind.to_owned()),
        target_id: target.map(|target| target.id.clone()),
        product_id: target.and_then(|target| target.product_id),
        provider: target.and_then(|target| target.provider),
        details: Value::Object(deed.details).to_string(),
        result: deed.result,
        client_address: deed.client_address,
        hash: String::new(),
    };
    entry.hash = link(&ends.head_hash, &entry);
    tx.insert("audit_log", columns![entry =>
        id, occurred_at, actor_kind, actor_label, actor_hash, scope, action, target_kind, target_id,
        product_id, provider, details, result, client_address, hash,
    ])?;
    tx.run("UPDATE audit_chain SET head_id = ?, head_hash = ?", params![entry.id, entry.hash])
        .map(drop)
}

/// Cuts only from the old end, and keeps the last hash that it cut, so the rest still chains.
pub fn prune(tx: &Tx<'_>) -> Result<()> {
    tx.run(
        "UPDATE audit_chain SET pruned_id = cut.id, pruned_hash = cut.hash FROM audit_log AS cut
         WHERE cut.id = coalesce((SELECT id - 1 FROM audit_log WHERE occurred_at >= ? ORDER BY id LIMIT 1), head_id)",
        [tx.now - KEEP_FOR],
    )?;
    tx.run("DELETE FROM audit_log WHERE id <= (SELECT pruned_id FROM audit_chain)", []).map(drop)
}
