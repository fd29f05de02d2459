//! Each row's hash covers its contents and the hash before it.

use rusqlite::params;
use serde_json::{Value, json};

use super::personal::Personal;
use super::{Act, Action, AuditEntry, NewEntry, Verdict};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::DAY;
use crate::platform::db::{Execute, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::ReviewId;
use crate::platform::secrets::sha256_hex;

record! {
    struct Ends in "audit_chain" {
        pruned_id: i64,
        pruned_hash: String,
        head_id: i64,
        head_hash: String,
    }
}

fn ends(db: &Db<'_>) -> Result<Ends> {
    Select::all().one(db, "audit chain")
}

/// The order of these values is part of the stored format.
fn link(previous_hash: &str, entry: &AuditEntry) -> String {
    let act = &entry.act;
    let contents = json!([
        previous_hash,
        entry.id,
        act.occurred_at.unix(),
        act.actor_kind,
        act.actor_label,
        act.actor_hash,
        act.scope,
        act.action,
        act.target_kind,
        act.target_id,
        act.product_id,
        act.provider,
        act.chained_details,
        act.result,
        entry.client_address,
    ]);
    sha256_hex(contents.to_string())
}

pub fn record(tx: &Tx<'_>, mut new: NewEntry) -> Result<()> {
    let ends = ends(tx)?;
    let personal = Personal::take_from(&mut new.details);
    let target = new.target.as_ref();
    let act = Act {
        occurred_at: tx.now,
        actor_kind: new.actor_kind,
        actor_label: new.actor_label,
        actor_hash: new.actor_hash,
        scope: new.scope.to_owned(),
        action: new.action,
        target_kind: target.map(|target| target.kind.to_owned()),
        target_id: target.map(|target| target.id.clone()),
        product_id: target.and_then(|target| target.product_id),
        provider: target.and_then(|target| target.provider),
        details: String::new(),
        chained_details: Value::Object(new.details).to_string(),
        summary: String::new(),
        mention: String::new(),
        page: None,
        result: new.result,
    };
    let (id, client_address) = (ends.head_id + 1, new.client_address);
    let mut entry = AuditEntry { id, act, client_address, hash: String::new() };
    entry.hash = link(&ends.head_hash, &entry);
    let act = &entry.act;
    tx.insert(
        "audit_log",
        columns![act =>
            occurred_at, actor_kind, actor_label, actor_hash, scope, action,
            target_kind, target_id, product_id, provider, result,
            details: act.chained_details,
            id: id,
            client_address: entry.client_address,
            hash: entry.hash,
        ],
    )?;
    personal.map(|it| it.store(tx, id)).transpose()?;
    queue_for_review(tx, &entry)?;
    tx.run("UPDATE audit_chain SET head_id = ?, head_hash = ?", params![entry.id, entry.hash])
        .map(drop)
}

fn queue_for_review(tx: &Tx<'_>, entry: &AuditEntry) -> Result<()> {
    if entry.act.result == Verdict::Ok
        && Action::named(&entry.act.action).is_some_and(Action::is_high_impact)
    {
        tx.insert("review_items", columns![id: ReviewId::random(), audit_id: entry.id])?;
    }
    Ok(())
}

/// Cuts only from the old end, and keeps the last hash that it cut, so the rest still chains.
pub fn prune(tx: &Tx<'_>) -> Result<()> {
    tx.run(
        "UPDATE audit_chain SET pruned_id = cut.id, pruned_hash = cut.hash FROM audit_log AS cut
         WHERE cut.id = coalesce(
             (SELECT id - 1 FROM audit_log WHERE occurred_at >= ? ORDER BY id LIMIT 1), head_id)",
        [tx.now - i64::from(tx.app.config.audit_retention_days) * DAY],
    )?;
    tx.run("DELETE FROM audit_log WHERE id <= (SELECT pruned_id FROM audit_chain)", []).map(drop)
}

pub struct Intact {
    pub entries: i64,
    pub head_id: i64,
    pub head_hash: String,
}

/// Walks the chain from end to end. The error names the first entry that breaks it.
pub fn verify(db: &Db<'_>) -> Result<Intact> {
    let broken =
        |id: i64, fate| Err(Error::conflict(format_args!("audit entry {id} has been {fate}")));
    let Ends { pruned_id, pruned_hash, head_id, head_hash } = ends(db)?;
    let (mut id, mut hash) = (pruned_id, pruned_hash);
    while let Some(entry) = Select::<AuditEntry>::all().with("id > ?", id).first(db)? {
        id += 1;
        if entry.id != id {
            return broken(id, "removed");
        }
        hash = link(&hash, &entry);
        if entry.hash != hash || !Personal::agrees_with(db, id, &entry.act.chained_details)? {
            return broken(id, "edited");
        }
    }
    match id {
        _ if id < head_id => broken(id + 1, "removed"),
        _ if hash != head_hash => broken(id, "edited"),
        _ => Ok(Intact { entries: id - pruned_id, head_id, head_hash }),
    }
}
