//! What an invoice or a credit note says, and which ones an order is due. Nothing here knows of the
//! database. Contents are stored as JSON, so these shapes may only grow.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::platform::clock::Time;
use crate::platform::db::json_column;
use crate::platform::input::{Name, PostalAddress, Quantity, TaxRate, blank_as_none, text_enum};
use crate::platform::money::{Amount, Currency};

const BASIS_POINTS: i128 = 10_000;

text_enum! {
    #[schema(as = DocumentKind)]
    pub enum Kind {
        Invoice = "invoice",
        CreditNote = "credit_note",
    }
}

/// Whom an invoice is made out to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"company": "Example GmbH", "address": "Beispielweg 1\n10115 Berlin"})))]
pub struct Business {
    pub company: Name,
    #[serde(default, deserialize_with = "blank_as_none")]
    pub address: Option<PostalAddress>,
    #[serde(default, deserialize_with = "blank_as_none")]
    pub tax_number: Option<Name>,
}

json_column!(Business);

impl Business {
    pub fn search_key(&self) -> String {
        self.company.to_lowercase()
    }
}

/// A credit note's are positive too.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = DocumentSums)]
pub struct Sums {
    /// In the document's `currency`, with the tax.
    pub total_value: Amount,
    pub tax_value: Amount,
    /// In its `charged_currency`.
    pub charged_value: Amount,
}

/// To the nearest unit.
fn part_of(value: Amount, part: i128, whole: i128) -> Amount {
    let share = (i128::from(i64::from(value)) * part + whole / 2) / whole.max(1);
    i64::try_from(share).ok().and_then(|it| it.try_into().ok()).unwrap_or(value)
}

impl Sums {
    pub fn new(total_value: Amount, rate: Option<TaxRate>, charged_value: Amount) -> Self {
        let rate = i128::from(rate.map_or(0, i64::from));
        Self {
            total_value,
            tax_value: part_of(total_value, rate, BASIS_POINTS + rate),
            charged_value,
        }
    }

    pub fn net_value(self) -> Amount {
        self.total_value.less(self.tax_value)
    }

    /// What goes back between two amounts of money returned. The parts add up to the whole.
    fn between(self, from: Amount, to: Amount) -> Self {
        let [from, to, whole] = [from, to, self.charged_value].map(|it| i128::from(i64::from(it)));
        let share = |value| part_of(value, to, whole).less(part_of(value, from, whole));
        Self {
            total_value: share(self.total_value),
            tax_value: share(self.tax_value),
            charged_value: share(self.charged_value),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = DocumentPeriod)]
pub struct Period {
    pub starts_at: Time,
    pub ends_at: Time,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = DocumentContents)]
pub struct Contents {
    pub seller: Business,
    pub buyer: Business,
    pub description: String,
    pub quantity: Quantity,
    pub paid_at: Time,
    /// The time that was bought, if it has an end.
    pub period: Option<Period>,
    pub currency: Currency,
    pub charged_currency: Currency,
    /// The price of one bitcoin in `currency`, if that was converted.
    pub rate: Option<String>,
    pub tax_name: Option<Name>,
    pub tax_rate: Option<TaxRate>,
    pub sums: Sums,
    /// The number of the invoice that it credits, or that it replaces.
    pub refers_to: Option<String>,
    /// A credit note that cancels an invoice for its correction, and returns no money.
    pub is_cancellation: bool,
}

json_column!(Contents);

impl Contents {
    pub fn parties(&self) -> [(&str, &Business); 2] {
        [("From", &self.seller), ("To", &self.buyer)]
    }
}

/// An order's newest invoice, and how much of its money has been credited.
#[derive(Debug, Clone)]
pub struct Standing {
    pub invoice: Contents,
    pub credited: Amount,
}

impl Standing {
    /// `issued` is oldest first.
    pub fn of<'a>(issued: impl IntoIterator<Item = (Kind, &'a Contents)>) -> Option<Self> {
        issued.into_iter().fold(None, |standing: Option<Self>, (kind, contents)| match kind {
            Kind::Invoice => Some(Self { invoice: contents.clone(), credited: Amount::ZERO }),
            Kind::CreditNote => standing
                .map(|it| Self { credited: it.credited.plus(contents.sums.charged_value), ..it }),
        })
    }

    fn credit_up_to(&self, returned: Amount, is_cancellation: bool) -> Option<(Kind, Contents)> {
        let returned = returned.min(self.invoice.sums.charged_value);
        let sums = self.invoice.sums.between(self.credited, returned);
        let note = Contents { sums, is_cancellation, ..self.invoice.clone() };
        (returned > self.credited).then_some((Kind::CreditNote, note))
    }
}

/// The documents after which `wanted`, or else the standing invoice, holds, less what has been
/// `returned`.
pub fn due(
    standing: Option<Standing>,
    wanted: Option<Contents>,
    returned: Amount,
) -> Vec<(Kind, Contents)> {
    let stands = |it: &Standing, wanted: &Contents| {
        Contents { refers_to: None, ..it.invoice.clone() } == *wanted
    };
    let Some(invoice) = wanted.filter(|it| !standing.as_ref().is_some_and(|old| stands(old, it)))
    else {
        return Vec::from_iter(standing.and_then(|it| it.credit_up_to(returned, false)));
    };
    let cancellation = standing.and_then(|it| it.credit_up_to(it.invoice.sums.charged_value, true));
    let fresh = Standing { invoice, credited: Amount::ZERO };
    let refunds = fresh.credit_up_to(returned, false);
    [cancellation, Some((Kind::Invoice, fresh.invoice)), refunds].into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn amount(value: i64) -> Amount {
        value.try_into().unwrap()
    }

    fn invoice(total: i64, charged: i64, rate: i64) -> Contents {
        let sums = Sums::new(amount(total), rate.try_into().ok(), amount(charged));
        let contents = json!({
            "seller": {"company": "S"}, "buyer": {"company": "B"}, "description": "", "quantity": 1,
            "paid_at": "2030-01-01T00:00:00Z", "currency": "EUR", "charged_currency": "SAT",
            "tax_rate": rate, "sums": sums, "is_cancellation": false,
        });
        serde_json::from_value(contents).unwrap()
    }

    #[test]
    fn the_tax_is_within_the_price() {
        let taxes = [(11_900, 1900), (1000, 1900), (1, 10_000), (999, 0)]
            .map(|(total, rate)| invoice(total, 1, rate).sums.tax_value);
        assert_eq!(taxes, [1900, 160, 1, 0].map(amount));
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        /// A step is a refund of so many percent, or else a correction to a tax rate.
        #[test]
        fn the_documents_of_any_history_add_up_to_what_was_kept(
            (total, charged) in (1..10_000_000_i64, 1..100_000_000_i64),
            steps in prop::collection::vec((any::<bool>(), 1..=100_i64), 1..12),
        ) {
            let (mut issued, mut returned) = (Vec::<(Kind, Contents)>::new(), 0);
            let standing =
                |all: &[(Kind, Contents)]| Standing::of(all.iter().map(|(a, b)| (*a, b)));
            for (is_refund, number) in steps {
                returned += if is_refund { (charged - returned) * number / 100 } else { 0 };
                let wanted = (!is_refund).then(|| invoice(total, charged, number * 25));
                issued.extend(due(standing(&issued), wanted.clone(), amount(returned)));
                prop_assert!(due(standing(&issued), wanted, amount(returned)).is_empty());
                let Some(Standing { invoice, .. }) = standing(&issued) else { continue };
                let balance = |of: fn(&Sums) -> Amount| -> i64 {
                    let sign = |kind| if kind == Kind::Invoice { 1 } else { -1 };
                    issued.iter().map(|(kind, it)| sign(*kind) * i64::from(of(&it.sums))).sum()
                };
                prop_assert_eq!(balance(|it| it.charged_value), charged - returned);
                for of in [|it: &Sums| it.total_value, |it: &Sums| it.tax_value] {
                    let exact = i64::from(of(&invoice.sums)) * (charged - returned);
                    prop_assert!((balance(of) * charged - exact).abs() * 2 <= charged);
                }
            }
        }
    }
}
