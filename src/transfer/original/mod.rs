//! Taking over the original daemon's database, whole or not at all.

mod access;
mod catalog;
mod licenses;
mod orders;
mod row;
mod slugs;
mod source;

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;

pub use source::Source;

use self::row::{Changes, Row};
use crate::access::{Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::billing::backfill;
use crate::platform::app::{Db, Tx};
use crate::platform::db::Execute;
use crate::platform::error::{Error, Result};
use crate::platform::id::{OrderRef, ProfileId};
use crate::platform::settings::ORIGINAL_NAMES;

#[derive(Debug, Default, Serialize)]
pub struct Report {
    /// Rows, by the original's table.
    pub imported: BTreeMap<&'static str, usize>,
    pub left_behind: BTreeMap<String, usize>,
    /// What is different now, and how often.
    pub changed: BTreeMap<String, usize>,
}

struct Import<'a> {
    tx: &'a Tx<'a>,
    changes: &'a Changes,
    slugs: slugs::Taken,
    profiles: HashMap<String, ProfileId>,
    provider_kinds: HashMap<String, String>,
    /// By the buyer's invoice id.
    orders: HashMap<String, OrderRef>,
}

type Step = fn(&mut Import<'_>, &Row<'_>) -> Result<bool>;

/// In the order in which they refer to each other.
const STEPS: [(&str, Step); 14] = [
    ("server_keys", access::issuer_key),
    ("settings", access::setting),
    ("scoped_api_keys", access::api_key),
    ("webhook_endpoints", access::endpoint),
    ("merchant_profiles", catalog::profile),
    ("products", catalog::product),
    ("policies", catalog::tier),
    ("discount_codes", catalog::code),
    ("payment_providers", orders::provider),
    ("invoices", orders::order),
    ("discount_redemptions", orders::redemption),
    ("licenses", licenses::license),
    ("machines", licenses::machine),
    ("subscriptions", licenses::subscription),
];

impl Import<'_> {
    fn note(&self, change: &'static str) {
        self.changes.note(change);
    }
}

pub fn check_empty(db: &Db<'_>) -> Result<()> {
    if db.value(
        "SELECT EXISTS (SELECT 1 FROM products) OR EXISTS (SELECT 1 FROM discount_codes)",
        [],
    )? {
        return Err(Error::conflict(
            "this installation has data of its own; import into a new data folder",
        ));
    }
    Ok(())
}

/// The daemon must be stopped, since its signing key changes.
pub async fn import(permit: Permit<can::Govern>, source: Source) -> Result<Report> {
    permit
        .write(Action::Import, (), move |tx, _, ()| {
            check_empty(tx)?;
            let (mut report, changes) = (Report::default(), &Changes::default());
            let mut import = Import {
                tx,
                changes,
                slugs: slugs::Taken::of(&source)?,
                profiles: HashMap::new(),
                provider_kinds: HashMap::new(),
                orders: HashMap::new(),
            };
            for (table, step) in STEPS {
                let taken = source.each(table, changes, |row| step(&mut import, row))?;
                report.imported.insert(table, taken);
            }
            if report.imported["server_keys"] != 1 {
                return Err(Error::bad_request("it must have exactly one signing key"));
            }
            source.each("licenses", changes, |row| licenses::bound_machine(&mut import, row))?;
            licenses::note_surplus(&mut import)?;
            backfill::of_original(tx, tx.now)?;
            ORIGINAL_NAMES.set(tx, &true)?;
            report.changed = changes.0.take();
            for (table, size) in source.tables()? {
                let left = size - report.imported.get(table.as_str()).copied().unwrap_or(0);
                report.left_behind.extend((left > 0).then_some((table, left)));
            }
            Ok(Outcome::Changed(Target::new("import", "keysat"), report))
        })
        .await
}
