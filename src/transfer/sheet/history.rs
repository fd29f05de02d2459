//! Past imports, and undoing one.

use serde::Serialize;
use utoipa::ToSchema;

use super::plan::Findings;
use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::licensing::issuer::reach;
use crate::licensing::{activity, cache};
use crate::platform::app::Tx;
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Page, Select, columns, record};
use crate::platform::error::Result;
use crate::platform::id::ImportId;
use crate::platform::input::{NoFilter, Paging};

/// The next thousand of an import's licenses that are as it left them, and that nobody has used.
/// `?3` are those that mail has been written about.
const UNTOUCHED: &str = "
    SELECT json_group_array(id), max(id) FROM (
        SELECT it.id FROM imported_keys INDEXED BY imported_keys_by_license
        CROSS JOIN licenses AS it ON it.id = license_id
        WHERE license_id > ?2 AND import_number = ?1
        AND status_changed_at IS NULL AND key_replaced_at IS NULL AND recovered_at IS NULL
        AND it.id NOT IN (SELECT value FROM json_each(?3))
        AND NOT EXISTS (SELECT 1 FROM license_uses WHERE id = it.id)
        AND NOT EXISTS (SELECT 1 FROM machines WHERE license_id = it.id)
        AND NOT EXISTS (SELECT 1 FROM orders WHERE for_license_id = it.id)
        AND NOT EXISTS (SELECT 1 FROM ledger WHERE license_id = it.id AND position > 0)
        AND NOT EXISTS (SELECT 1 FROM audit_log WHERE target_id = it.id)
        ORDER BY license_id LIMIT 1000)";

record! {
    #[derive(Debug, Serialize, ToSchema)]
    pub struct Import in "imports" {
        pub id: ImportId,
        #[serde(skip)]
        number: i64,
        pub created_at: Time,
        pub shop: Option<String>,
        pub new_licenses: i64,
        /// Those that were here already. Undoing it does not change them back.
        pub changed_licenses: i64,
        pub undone_at: Option<Time>,
        /// How many of its new licenses that took away. The rest had been touched.
        pub removed_licenses: i64,
    }
}

impl Import {
    fn visible(actor: &Actor) -> Select<'_, Self> {
        let within = "NOT EXISTS (SELECT 1 FROM json_each(product_ids) AS own
                      WHERE own.value NOT IN (SELECT value FROM json_each(?)))";
        let products = actor.products();
        Select::all().filter(within, products.is_limited().then_some(products))
    }
}

pub(super) fn next_number(tx: &Tx<'_>) -> Result<i64> {
    tx.value("SELECT coalesce(max(number), 0) + 1 FROM imports", [])
}

pub(super) fn record(
    tx: &Tx<'_>,
    number: i64,
    found: &Findings,
    changed: usize,
) -> Result<ImportId> {
    let (id, report) = (ImportId::random(), &found.report);
    let row = columns![report =>
        shop, new_licenses,
        id: id,
        number: number,
        created_at: tx.now,
        changed_licenses: changed,
        product_ids: serde_json::to_string(&found.products)?,
    ];
    tx.insert("imports", row).map(|()| id)
}

pub async fn list(
    permit: Permit<can::ReadLicenses>,
    _: NoFilter,
    paging: Paging,
) -> Result<Page<Import>> {
    permit.read(move |db, actor| Import::visible(actor).newest_first().page(db, paging)).await
}

/// A thousand at a time, since one statement keeps all that it deletes in memory.
fn remove_untouched(tx: &Tx<'_>, number: i64) -> Result<usize> {
    let sql = "SELECT json_group_array(DISTINCT atom) FROM mails, json_tree(topic)
               WHERE key = 'license_id'";
    let (mailed, mut after, mut removed): (String, _, _) = (tx.value(sql, [])?, String::new(), 0);
    loop {
        let found = tx.rows(UNTOUCHED, (number, &after, &mailed), |row| row.try_into())?.pop();
        let Some((ids, Some(last))): Option<(String, Option<String>)> = found else {
            return Ok(removed);
        };
        let delete = |table: &str, column: &str| {
            let among = "IN (SELECT value FROM json_each(?))";
            tx.run(&format!("DELETE FROM {table} WHERE {column} {among}"), [&ids])
        };
        for table in ["imported_keys", "subscriptions", "barred_signers", "admitted_signers"] {
            delete(table, "license_id")?;
        }
        (removed, after) = (removed + delete("licenses", "id")?, last);
    }
}

/// Removes the licenses that it added, but for those that anything has touched.
pub async fn undo(permit: Permit<can::WriteLicenses>, id: ImportId) -> Result<Import> {
    activity::save(permit.app()).await?;
    let undone = permit.write(Action::ImportUndo, (), move |tx, actor, ()| {
        let find = || Import::visible(actor).with("id = ?", id).one(tx, "import");
        let import = find()?;
        if import.undone_at.is_some() {
            return Ok(Outcome::Unchanged(import));
        }
        let removed_licenses = remove_untouched(tx, import.number)?;
        reach::follow_removal(tx)?;
        cache::outdate_everywhere(tx)?;
        tx.update("imports", id, columns![removed_licenses, undone_at: tx.now])?;
        Ok(Outcome::Changed(Target::new("import", id), find()?))
    });
    undone.await.inspect(|_| cache::forget_all(permit.app()))
}
