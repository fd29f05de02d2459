//! A license's ledger, as a timeline.

use super::prelude::*;
use crate::billing::timeline::{self, Kind, Line};
use crate::platform::format;
use crate::platform::id::LicenseId;

/// Older entries are left to the API.
const MOST_SHOWN: i64 = 200;

fn money(line: &Line) -> Cell {
    let sum = |amount| format::sum(amount, line.listed_currency);
    let sign = if line.kind == Kind::Reversal { "−" } else { "" };
    match (line.value.map(sum), line.credit_value.map(sum)) {
        (Some(paid), Some(credit)) => Cell::Text(format!("{paid}, and {credit} of credit")),
        (Some(paid), None) => Cell::Text(format!("{sign}{paid}")),
        (None, _) => Cell::text(""),
    }
}

fn terms(line: &Line) -> Cell {
    let parts = [
        line.policy_slug.as_ref().map(ToString::to_string),
        Some(line.expires_at.map_or("for ever".into(), |end| format!("to {}", format::day(end)))),
        line.updates_until.map(|end| format!("updates to {}", format::day(end))),
    ];
    Cell::Text(parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
}

pub async fn timeline(visit: &Visit, id: LicenseId) -> Result<Block> {
    let from = async |offset| {
        let paging = Paging::new(MOST_SHOWN, offset);
        timeline::get(visit.permit().await?, id, paging).await
    };
    let mut found = from(0).await?;
    let older = i64::try_from(found.total).unwrap_or_default() - MOST_SHOWN;
    if older > 0 {
        found = from(older).await?;
    }
    let rows = found.entries.iter().map(|line| {
        [
            Cell::time(line.at),
            if line.is_struck {
                Cell::Quiet(format!("{} (undone)", line.summary))
            } else {
                Cell::text(&line.summary)
            },
            money(line),
            terms(line),
            line.order_ref.map_or(Cell::text(""), super::orders::link),
        ]
    });
    let table = Table::of(["When", "What", "Value", "The license then", "Order"], "", rows);
    let range = (older > 0).then(|| format!("The last {MOST_SHOWN} of {}", found.total));
    Ok(Table { range, ..table }.whole())
}
