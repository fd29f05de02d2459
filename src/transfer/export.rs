//! CSV for bookkeeping, in which no cell can run as a formula.

use std::io::Write;

use serde::Serialize;
use serde_json::Value;

use crate::access::{Actor, Need, Permit, can};
use crate::billing::documents::{Document, DocumentFilter};
use crate::billing::orders::{Order, OrderFilter};
use crate::licensing::licenses::LicenseFilter;
use crate::platform::db::{Execute, Record, Select};
use crate::platform::download::Download;
use crate::platform::error::{Error, Result};

pub const MEDIA_TYPE: &str = "text/csv; charset=utf-8";
const ROWS_AT_A_TIME: i64 = 1000;

const LICENSE_COLUMNS: &str = "id product_slug policy_slug status buyer_email nostr_npub \
    issued_at expires_at updates_until is_trial max_machines active_count entitlements \
    order_ref network last_validated_at note";
const ORDER_COLUMNS: &str = "order_ref kind status detail attention created_at settled_at \
    product_slug buyer_email listed_currency listed_value discount_value rate amount_sats \
    charged_currency charged_value paid_sats refunded_sats provider network license_id \
    receipt_id buyer_note";
const DOCUMENT_COLUMNS: &str = "number kind issued_at paid_at refers_to is_cancellation order_ref \
    seller.company buyer.company buyer.address buyer.tax_number description quantity currency \
    sums.total_value sums.tax_value tax_rate charged_currency sums.charged_value rate";
const KEY_COLUMNS: &str = "license_key id product_slug policy_slug expires_at";

struct Sheet<'a> {
    out: csv::Writer<&'a mut dyn Write>,
    columns: &'static str,
}

impl<'a> Sheet<'a> {
    fn start(out: &'a mut dyn Write, columns: &'static str) -> Result<Self> {
        // Without it, Excel reads UTF-8 as a local code page.
        out.write_all("\u{feff}".as_bytes())?;
        let mut out = csv::Writer::from_writer(out);
        out.write_record(columns.split(' ')).map_err(Error::internal)?;
        Ok(Self { out, columns })
    }

    fn add(&mut self, row: &impl Serialize) -> Result<()> {
        let row = serde_json::to_value(row)?;
        let value = |column: &str| column.split('.').fold(&row, |within, name| &within[name]);
        self.out
            .write_record(self.columns.split(' ').map(|column| defused(&cell(value(column)))))
            .map_err(Error::internal)
    }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}

/// A spreadsheet may split at a semicolon, a tab or a line break too, so each such piece is a cell.
fn defused(text: &str) -> String {
    let (mut safe, mut starts_cell) = (String::with_capacity(text.len()), true);
    for c in text.chars() {
        if starts_cell && matches!(c, '=' | '+' | '-' | '@' | '＝' | '＋' | '－' | '＠') {
            safe.push('\'');
        }
        starts_cell = matches!(c, ';' | ',' | '\t' | '\n' | '\r')
            || (starts_cell && (c.is_whitespace() || c == '"'));
        safe.push(c);
    }
    safe
}

/// Reads a range of rows at a time, so that neither memory nor a snapshot is held for long.
fn stream<N: Need, F: Send + 'static, T: Record + 'static, R: Serialize + 'static>(
    permit: &Permit<N>,
    (name, columns): (&str, &'static str),
    filter: F,
    select: for<'a> fn(&'a F, &'a Actor) -> Select<'a, T>,
    row: fn(T) -> R,
) -> Download {
    let (app, actor) = (permit.app().clone(), permit.actor().clone());
    let name = format!("{name}-{}.csv", app.clock.now().date());
    Download::file(name, MEDIA_TYPE, move |out| {
        app.read_at_length(|db| {
            let mut sheet = Sheet::start(out, columns)?;
            let last: i64 =
                db.value(&format!("SELECT coalesce(max(rowid), 0) FROM {}", T::TABLE), [])?;
            for after in (0..=last / ROWS_AT_A_TIME).map(|chunk| chunk * ROWS_AT_A_TIME) {
                let range = select(&filter, &actor)
                    .with("rowid > ?", after)
                    .with("rowid <= ?", after + ROWS_AT_A_TIME);
                range
                    .searched("NOT INDEXED")
                    .fetch(db)?
                    .into_iter()
                    .try_for_each(|found| sheet.add(&row(found)))?;
            }
            Ok(sheet.out.flush()?)
        })
    })
}

pub async fn licenses(
    permit: Permit<can::ReadLicenses>,
    filter: LicenseFilter,
) -> Result<Download> {
    Ok(stream(&permit, ("licenses", LICENSE_COLUMNS), filter, LicenseFilter::select, |license| {
        license
    }))
}

#[derive(Serialize)]
struct OrderRow {
    receipt_id: Option<String>,
    #[serde(flatten)]
    order: Order,
}

pub async fn orders(permit: Permit<can::ReadOrders>, filter: OrderFilter) -> Result<Download> {
    let row = |mut order: Order| OrderRow {
        receipt_id: order.receipt.take().map(|receipt| receipt.receipt_id),
        order,
    };
    Ok(stream(&permit, ("orders", ORDER_COLUMNS), filter, OrderFilter::select, row))
}

pub async fn documents(
    permit: Permit<can::ReadOrders>,
    filter: DocumentFilter,
) -> Result<Download> {
    let table = ("invoices", DOCUMENT_COLUMNS);
    Ok(stream(&permit, table, filter, DocumentFilter::select, |document: Document| document))
}

/// Keys that have just been issued, as `IssuedLicense`s or their JSON.
pub fn keys(issued: Vec<impl Serialize + Send + 'static>) -> Download {
    Download::file("license-keys.csv".into(), MEDIA_TYPE, move |out| {
        let mut sheet = Sheet::start(out, KEY_COLUMNS)?;
        issued.iter().try_for_each(|license| sheet.add(license))?;
        Ok(sheet.out.flush()?)
    })
}
