//! Counts that triggers keep current, so that a total costs the same at any size. They are derived
//! data: dropped before a migration, and made again after it.

use rusqlite::Connection;

use crate::platform::error::Result;

/// `{name}_tally` has the `size` of each combination of `columns`, and the sum of each of `summed`.
struct Tally {
    name: &'static str,
    table: &'static str,
    columns: &'static [&'static str],
    summed: &'static [&'static str],
}

/// `Select::count` finds these by their name.
const fn rows_of(table: &'static str, columns: &'static [&'static str]) -> Tally {
    Tally { name: table, table, columns, summed: &[] }
}

const TALLIES: [Tally; 8] = [
    rows_of("licenses", &["product_id", "status"]),
    rows_of("machines", &["product_id", "active"]),
    rows_of("orders", &["product_id", "provider", "status", "attention"]),
    rows_of("subscriptions", &["product_id", "status"]),
    rows_of("provider_events", &["product_id", "provider", "status"]),
    rows_of("webhook_deliveries", &["endpoint_id", "status"]),
    rows_of(
        "audit_log",
        &["product_id", "provider", "action", "actor_kind", "actor_hash", "target_kind", "result"],
    ),
    Tally {
        name: "sales",
        table: "orders",
        columns: &[
            "settled_day",
            "product_id",
            "policy_id",
            "provider",
            "network",
            "charged_currency",
            "listed_currency",
        ],
        summed: &["is_sale", "revenue", "returned", "listed_revenue", "listed_returned"],
    },
];

pub(super) fn has_tally(table: &str) -> bool {
    TALLIES.iter().any(|tally| tally.name == table)
}

fn each<'a>(
    names: impl IntoIterator<Item = &'a &'a str>,
    write: impl Fn(&str) -> String,
) -> String {
    names.into_iter().map(|name| write(name)).collect::<Vec<_>>().join(", ")
}

impl Tally {
    /// `row` is `NEW`, `OLD` or the table.
    fn values(&self, row: &str, sign: i8) -> String {
        let keys = self.columns.iter().map(|column| format!("{row}.{column}"));
        let sums = self.summed.iter().map(|column| format!("{sign} * {row}.{column}"));
        keys.chain(sums).chain([sign.to_string()]).collect::<Vec<_>>().join(", ")
    }

    fn create(&self) -> String {
        let Self { name, table, .. } = self;
        let sums = || self.summed.iter().chain(&["size"]);
        let columns = each(self.columns.iter().chain(sums()), str::to_owned);
        let unique = each(self.columns, |column| format!("ifnull({column}, '')"));
        // Row by row, since `GROUP BY` would sort a whole table in memory.
        let added = each(sums(), |sum| format!("{sum} = {sum} + excluded.{sum}"));
        let add_up = format!("ON CONFLICT DO UPDATE SET {added}");
        let [all, old, new] = [table, "OLD", "NEW"].map(|row| self.values(row, 1));
        let [add, take] = [&new, &self.values("OLD", -1)]
            .map(|values| format!("INSERT INTO {name}_tally VALUES ({values}) {add_up};"));
        format!(
            "CREATE TABLE {name}_tally ({columns});
             CREATE UNIQUE INDEX {name}_tally_key ON {name}_tally ({unique});
             INSERT INTO {name}_tally SELECT {all} FROM {table} WHERE true {add_up};
             CREATE TRIGGER {name}_tally_insert AFTER INSERT ON {table} BEGIN {add} END;
             CREATE TRIGGER {name}_tally_delete AFTER DELETE ON {table} BEGIN {take} END;
             CREATE TRIGGER {name}_tally_update AFTER UPDATE ON {table}
             WHEN ({old}) IS NOT ({new}) BEGIN {take} {add} END;"
        )
    }
}

pub(super) fn create_missing(db: &mut Connection, is_upgrade: bool) -> Result<()> {
    let tx = db.transaction()?;
    for tally in &TALLIES {
        if !tx.table_exists(None, format!("{}_tally", tally.name).as_str())? {
            if is_upgrade {
                tracing::info!(table = tally.table, "counting rows");
            }
            tx.execute_batch(&tally.create())?;
        }
    }
    Ok(tx.commit()?)
}

pub(super) fn drop_all(db: &mut Connection) -> Result<()> {
    let tx = db.transaction()?;
    for Tally { name, .. } in TALLIES {
        for event in ["insert", "delete", "update"] {
            tx.execute_batch(&format!("DROP TRIGGER IF EXISTS {name}_tally_{event}"))?;
        }
        tx.execute_batch(&format!("DROP TABLE IF EXISTS {name}_tally"))?;
    }
    Ok(tx.commit()?)
}
