//! Counts that triggers keep current, so that a total costs the same at any size. They are derived
//! data: dropped before a migration, and made again after it.

use rusqlite::Connection;

use crate::platform::error::Result;

/// Row by row, since `GROUP BY` would sort a whole table in memory.
const ADD_UP: &str =
    "ON CONFLICT DO UPDATE SET size = size + excluded.size, amount = amount + excluded.amount";

/// `{name}_tally` has the `size` of each combination of `columns`, and its `amount`.
struct Tally {
    name: &'static str,
    table: &'static str,
    columns: &'static [&'static str],
    summed: Option<&'static str>,
}

/// `Select::count` finds these by their name.
const fn rows_of(table: &'static str, columns: &'static [&'static str]) -> Tally {
    Tally { name: table, table, columns, summed: None }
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
        columns: &["sale_day", "product_id", "provider", "network", "charged_currency"],
        summed: Some("revenue"),
    },
];

pub(super) fn has_tally(table: &str) -> bool {
    TALLIES.iter().any(|tally| tally.name == table)
}

impl Tally {
    fn each(&self, write: impl Fn(&str) -> String) -> String {
        self.columns.iter().map(|column| write(column)).collect::<Vec<_>>().join(", ")
    }

    /// `row` is `NEW`, `OLD` or the table.
    fn values(&self, row: &str) -> (String, String) {
        let amount = self.summed.map_or("0".into(), |column| format!("{row}.{column}"));
        (self.each(|column| format!("{row}.{column}")), amount)
    }

    fn step(&self, row: &str, sign: i8) -> String {
        let (name, (keys, amount)) = (self.name, self.values(row));
        format!("INSERT INTO {name}_tally VALUES ({keys}, {sign}, {sign} * {amount}) {ADD_UP};")
    }

    fn create(&self) -> String {
        let Self { name, table, .. } = self;
        let (keys, amount) = self.values(table);
        let (columns, unique) =
            (self.each(str::to_owned), self.each(|column| format!("ifnull({column}, '')")));
        let (add, take) = (self.step("NEW", 1), self.step("OLD", -1));
        let ((old, old_amount), (new, new_amount)) = (self.values("OLD"), self.values("NEW"));
        format!(
            "CREATE TABLE {name}_tally ({columns}, size, amount);
             CREATE UNIQUE INDEX {name}_tally_key ON {name}_tally ({unique});
             INSERT INTO {name}_tally SELECT {keys}, 1, {amount} FROM {table} WHERE true {ADD_UP};
             CREATE TRIGGER {name}_tally_insert AFTER INSERT ON {table} BEGIN {add} END;
             CREATE TRIGGER {name}_tally_delete AFTER DELETE ON {table} BEGIN {take} END;
             CREATE TRIGGER {name}_tally_update AFTER UPDATE ON {table}
             WHEN ({old}, {old_amount}) IS NOT ({new}, {new_amount}) BEGIN {take} {add} END;"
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
