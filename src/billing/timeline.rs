//! A license's ledger as the seller reads it.

use serde::Serialize;
use utoipa::ToSchema;

use super::ledger::{Change, Choice, Edit, Effect, Grant, Ledger, Origin, SaleKind, Shift};
use super::orders::Order;
use crate::access::{Actor, Permit, Scope, can};
use crate::catalog::Tier;
use crate::licensing::License;
use crate::platform::app::Db;
use crate::platform::clock::Time;
use crate::platform::error::Result;
use crate::platform::format;
use crate::platform::id::{LicenseId, OrderRef};
use crate::platform::input::typed::duration_text;
use crate::platform::input::{Paging, Seats, Slug, text_enum};
use crate::platform::money::{Amount, Currency};

text_enum! {
    #[schema(as = LedgerEntryKind)]
    pub enum Kind {
        Sale = "sale",
        Grant = "grant",
        Reversal = "reversal",
        Choice = "choice",
    }
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = LicenseLedger)]
pub struct Timeline {
    /// Oldest first.
    pub entries: Vec<Line>,
    pub total: usize,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = LedgerEntry)]
pub struct Line {
    pub at: Time,
    pub kind: Kind,
    /// For people. Its wording may change.
    pub summary: String,
    /// A refund has since made this sale count as never made.
    pub is_struck: bool,
    /// Null, as are the amounts, for a caller who may not read that order.
    pub order_ref: Option<OrderRef>,
    pub listed_currency: Currency,
    /// What was paid, stated as paid elsewhere, or refunded.
    pub value: Option<Amount>,
    /// The credit that a sale took in.
    pub credit_value: Option<Amount>,
    /// This and the rest are the license's terms just after the entry.
    pub policy_slug: Option<Slug>,
    pub expires_at: Option<Time>,
    pub updates_until: Option<Time>,
    pub max_machines: Seats,
}

pub async fn get(
    permit: Permit<can::ReadLicenses>,
    id: LicenseId,
    paging: Paging,
) -> Result<Timeline> {
    permit
        .read(move |db, actor| {
            let ledger = Ledger::load(db, License::find(db, actor, id)?.id)?;
            let total = ledger.entries().len();
            let [offset, limit] =
                [paging.offset(), paging.limit()].map(|n| n.try_into().unwrap_or(0));
            let lines = (0..total).skip(offset).take(limit).map(|at| line(db, actor, &ledger, at));
            Ok(Timeline { entries: lines.collect::<Result<_>>()?, total })
        })
        .await
}

fn line(db: &Db<'_>, actor: &Actor, ledger: &Ledger, position: usize) -> Result<Line> {
    let (entry, after) = (&ledger.entries()[position], ledger.after(position));
    let rights = after.rights();
    let tier = Tier::load(db, entry.plan().and_then(|plan| plan.policy_id))?;
    let (kind, order_ref, value) = facts(ledger, &entry.change);
    let reads_orders = actor.has(Scope::InvoicesRead);
    let is_shown = order_ref.is_none_or(|id| reads_orders && Order::find(db, actor, id).is_ok());
    // Credit can come from an order of any provider.
    let credit = (entry.sale().and_then(|sale| sale.credit.as_ref()))
        .filter(|_| reads_orders && !actor.providers().is_limited());
    let mut name = tier.map_or("a license".into(), |it| it.name.to_string());
    if let Some(quantity) = entry.plan().map(|it| it.terms.quantity).filter(|it| !it.is_one()) {
        name = format!("{quantity} × {name}");
    }
    Ok(Line {
        at: entry.at,
        kind,
        summary: summary(&entry.change, &name),
        is_struck: entry.sale().is_some_and(|sale| ledger.is_struck(sale.order_ref)),
        order_ref: order_ref.filter(|_| is_shown),
        listed_currency: value.map_or(after.plan.currency, |(_, it)| it),
        value: value.filter(|_| is_shown).map(|(value, _)| value),
        credit_value: credit.map(|credit| credit.value),
        policy_slug: Tier::load(db, rights.policy_id)?.map(|tier| tier.slug),
        expires_at: rights.expires_at,
        updates_until: rights.updates_until,
        max_machines: rights.max_machines,
    })
}

fn facts(ledger: &Ledger, change: &Change) -> (Kind, Option<OrderRef>, Option<(Amount, Currency)>) {
    match change {
        Change::Sale(sale) => {
            (Kind::Sale, Some(sale.order_ref), Some((sale.paid, sale.plan.currency)))
        }
        Change::Grant(Grant::Open(it)) => {
            (Kind::Grant, None, (it.value > Amount::ZERO).then_some((it.value, it.plan.currency)))
        }
        Change::Grant(
            Grant::Edit(edit) | Grant::CarryOver { edit, .. } | Grant::Reimport { edit, .. },
        ) => (Kind::Grant, None, edit.paid_value),
        Change::Grant(Grant::Recover(_)) => (Kind::Grant, None, None),
        Change::Grant(Grant::ChangeTier { paid_value, .. }) => (Kind::Grant, None, *paid_value),
        Change::Reversal(it) => {
            let mut sales = ledger.entries().iter().filter_map(|entry| entry.sale());
            let sale = sales.find(|sale| sale.order_ref == it.order_ref);
            (Kind::Reversal, Some(it.order_ref), sale.map(|sale| (it.value, sale.plan.currency)))
        }
        Change::Choice(_) => (Kind::Choice, None, None),
    }
}

impl Effect {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Gift => "The terms stay",
            Self::Strike => "The sale is undone",
            Self::Shorten => "Its unused time is off",
            Self::Revoke => "The license is revoked",
        }
    }
}

fn summary(change: &Change, tier: &str) -> String {
    let listed = |what: String, edit: &Edit| match edits(edit).join(", ") {
        none if none.is_empty() => what,
        edits => format!("{what}: {edits}"),
    };
    match change {
        Change::Sale(sale) => match sale.kind {
            SaleKind::Purchase => format!("Bought {tier}"),
            SaleKind::Renewal => format!("Renewed {tier}"),
            SaleKind::TierChange => format!("Moved to {tier}"),
            SaleKind::Updates => "Bought more updates".into(),
        },
        Change::Grant(Grant::Open(opening)) => {
            let what = match opening.origin {
                Origin::Issue => format!("Issued {tier}"),
                Origin::Trial => format!("Began a trial of {tier}"),
                Origin::Import => format!("Imported {tier}"),
            };
            listed(what, &opening.overrides)
        }
        Change::Grant(Grant::Edit(edit)) => listed("Edited".into(), edit),
        Change::Grant(Grant::ChangeTier { .. }) => format!("Moved to {tier} by the seller"),
        Change::Grant(Grant::CarryOver { edit, .. }) => {
            listed("Kept its terms from before the ledger".into(), edit)
        }
        Change::Grant(Grant::Reimport { plan: None, edit, .. }) => {
            listed("Imported again".into(), edit)
        }
        Change::Grant(Grant::Reimport { edit, .. }) => {
            listed(format!("Imported again, as {tier}"), edit)
        }
        Change::Grant(Grant::Recover(it)) => listed("Recovered from its key".into(), &it.edit),
        Change::Reversal(reversal) => format!("Refunded. {}", reversal.effect.in_words()),
        Change::Choice(Choice::Downgrade { .. }) => format!("Chose {tier} for the next period"),
        Change::Choice(Choice::KeepTier) => "Called the downgrade off".into(),
        Change::Choice(Choice::Cancel) => "Cancelled the subscription".into(),
        Change::Choice(Choice::Reprice { plan }) => format!("Moved to {}", plan.rate()),
    }
}

fn edits(edit: &Edit) -> Vec<String> {
    let shifted = |what: &str, shift: Option<Shift>| {
        shift.map(|shift| match shift {
            Shift::Extend(seconds) => format!("{what} {} later", format::roughly(seconds)),
            Shift::CutAt(end) => format!("{what} on {}", format::day(end)),
            Shift::Endless => format!("{what} never"),
        })
    };
    let timed = |what: &str, seconds: Option<i64>| {
        seconds.map(|seconds| match duration_text(seconds) {
            none if none.is_empty() => format!("no {what}"),
            length => format!("a {what} of {length}"),
        })
    };
    let features = edit.entitlements.as_ref().map(|all| all.iter().collect::<Vec<_>>().join(" "));
    [
        shifted("expires", edit.expiry),
        shifted("updates end", edit.updates),
        edit.max_machines.map(|seats| format::machines(seats).to_lowercase()),
        features.map(|list| {
            if list.is_empty() { "no features".into() } else { format!("features {list}") }
        }),
        timed("grace", edit.grace_seconds.map(i64::from)),
        timed("lease", edit.lease_seconds.map(i64::from)),
        timed("seat timeout", edit.seat_timeout_seconds.map(i64::from)),
        edit.is_trial.map(|is_trial| if is_trial { "a trial" } else { "not a trial" }.into()),
        edit.paid_value.map(|_| "paid elsewhere".into()),
    ]
    .into_iter()
    .flatten()
    .collect()
}
