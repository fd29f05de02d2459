//! Forgetting who a customer is. What they bought stays, and works.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Rows, among};
use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, personal};
use crate::platform::app::Tx;
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::format::counted;
use crate::platform::id::CustomerId;

/// The fields of an event's data that can name a person.
const IN_EVENTS: [&str; 8] = [
    "buyer_email",
    "buyer_note",
    "nostr_npub",
    "note",
    "status_reason",
    "reason",
    "hostname",
    "deactivation_reason",
];

#[derive(Debug, Serialize, ToSchema)]
pub struct Erasure {
    /// How many no longer name the customer.
    pub licenses: usize,
    pub orders: usize,
    /// Invoices and credit notes, which never change.
    pub kept_documents: i64,
    /// Audit rows of an older release, which have the address inside the chain.
    pub kept_audit_rows: i64,
    /// All that had to stay, in words.
    pub kept: Vec<String>,
}

fn clear(tx: &Tx<'_>, table: &str, columns: &str, (key, ids): (&str, &str)) -> Result<usize> {
    let nulls: Vec<_> = columns.split(' ').map(|column| format!("{column} = NULL")).collect();
    tx.run(&format!("UPDATE {table} SET {} WHERE {}", nulls.join(", "), among(key)), [ids])
}

fn clear_events(tx: &Tx<'_>, ids: &str) -> Result<()> {
    let nulls = IN_EVENTS.map(|field| format!("'$.data.{field}', NULL")).join(", ");
    let sql = format!(
        "UPDATE webhook_deliveries SET body = json_replace(body, {nulls}) WHERE {} OR {}",
        among("body ->> '$.data.license_id'"),
        among("body ->> '$.data.order_ref'"),
    );
    tx.run(&sql, [ids, ids]).map(drop)
}

fn kept(documents: i64, audit_rows: i64) -> Vec<String> {
    let invoices = format!("{}, which the law may require", counted(documents, "issued document"));
    let rows = format!("{} from an older release", counted(audit_rows, "audit row"));
    let always = [
        "Backups made before now, and the off-site copy’s history for 30 days",
        "The sealed answers to requests of the last day, kept in case one is repeated",
        "Whatever your payment provider, your mail server and your webhook receivers hold",
    ];
    let counted = [(documents > 0).then_some(invoices), (audit_rows > 0).then_some(rows)];
    counted.into_iter().flatten().chain(always.map(str::to_owned)).collect()
}

fn erase_rows(tx: &Tx<'_>, rows: &Rows) -> Result<Erasure> {
    let (mut addresses, licenses, orders): (Vec<String>, _, _) =
        (serde_json::from_str(&rows.addresses)?, &*rows.licenses, &*rows.orders);
    addresses.sort();
    addresses.dedup();
    let ids: String = tx.value(
        "SELECT json_group_array(id) FROM (
             SELECT value AS id FROM json_each(?1) UNION ALL SELECT value FROM json_each(?2)
             UNION ALL SELECT id FROM machines WHERE license_id IN (SELECT value FROM json_each(?1))
             UNION ALL SELECT id FROM subscriptions
                 WHERE license_id IN (SELECT value FROM json_each(?1)))",
        [licenses, orders],
    )?;
    personal::erase(tx, &ids, None)?;
    clear_events(tx, &ids)?;
    // Those to an address that was corrected since.
    let about = format!("SELECT 1 FROM json_tree(topic) WHERE {}", among("atom"));
    tx.run(&format!("DELETE FROM mails WHERE EXISTS ({about})"), [&ids])?;
    let mut kept_audit_rows = 0;
    for address in &addresses {
        personal::erase(tx, "[]", Some(address))?;
        kept_audit_rows += personal::count_chained(tx, address)?;
        tx.run("DELETE FROM mails WHERE recipient = ?", [address])?;
        tx.run("DELETE FROM trial_uses WHERE user = ?", [address])?;
    }
    // An address that was corrected since.
    let sql = format!("DELETE FROM trial_uses WHERE {} AND instr(user, '@')", among("license_id"));
    tx.run(&sql, [licenses])?;
    let sql = format!(
        "UPDATE orders SET code_user = NULL WHERE {} AND instr(code_user, '@')",
        among("id")
    );
    tx.run(&sql, [orders])?;
    let sql = format!("UPDATE licenses SET address_changed_at = ? WHERE {}", among("id"));
    tx.run(&sql, (tx.now, licenses))?;
    clear(tx, "machines", "hostname deactivation_reason", ("license_id", licenses))?;
    let sql = format!("SELECT count(*) FROM documents WHERE {}", among("order_ref"));
    let kept_documents = tx.value(&sql, [orders])?;
    Ok(Erasure {
        licenses: clear(
            tx,
            "licenses",
            "buyer_email nostr_npub note status_reason",
            ("id", licenses),
        )?,
        orders: clear(tx, "orders", "buyer_email buyer_note business company", ("id", orders))?,
        kept: kept(kept_documents, kept_audit_rows),
        kept_documents,
        kept_audit_rows,
    })
}

/// The reason is left out of the audit row, since it may well name them.
pub async fn erase(permit: Permit<can::Govern>, id: CustomerId) -> Result<Erasure> {
    let erased = permit.because(None).write(Action::CustomerErase, (), move |tx, actor, ()| {
        let rows = Rows::find(tx, actor, id, -1)?;
        // Or the text would linger in the file's free space.
        tx.pragma_update(None, "secure_delete", true)?;
        let erasure = erase_rows(tx, &rows);
        tx.pragma_update(None, "secure_delete", false)?;
        Ok(Outcome::Changed(rows.target, erasure?))
    });
    erased.await
}
