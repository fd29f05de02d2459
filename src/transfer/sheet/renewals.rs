//! From the rows of one key to the one license that they describe.

use super::cells::Life;
use super::dates::{DateOrder, Reading};
use super::entries::{End, Entry};
use super::staging::StagedRow;
use crate::platform::clock::Time;

/// What a file says of a license, which is mostly what its newest row does.
pub struct Stated {
    pub line: usize,
    pub key_hash: [u8; 32],
    pub place: Option<usize>,
    pub newest: Entry,
    /// `None` if the file does not say. Never is [`Time::END`].
    end: Option<Time>,
    /// The latest that a row states as a date.
    dated_end: Option<Time>,
    sold_at: Option<Time>,
    /// When the first row was sold, and what became of that payment.
    first: (Option<Time>, Option<Life>),
    /// The worst and the best that any row says: of the key, and of its payment.
    worst_life: Option<Life>,
    best_payment: Option<Life>,
}

fn resolve(reading: Reading, order: Option<DateOrder>) -> Result<Time, String> {
    reading.under(order).ok_or_else(|| match order {
        None => "does its date have the day or the month first? Give the date order: day-first or \
                 month-first"
            .into(),
        Some(order) => format!("its date is not {order}"),
    })
}

impl Stated {
    pub fn of(row: StagedRow, order: Option<DateOrder>) -> Result<Self, String> {
        let StagedRow { line, key_hash, place, entry, .. } = row;
        let sold_at = entry.issued_at.map(|it| resolve(it, order)).transpose()?;
        let end = match entry.end {
            End::Unstated => None,
            End::Never => Some(Time::END),
            End::At(end) => Some(resolve(end, order)?),
            End::After(start, length) => Some(length.after(resolve(start, order)?)),
        };
        Ok(Self {
            line,
            key_hash,
            place,
            end,
            dated_end: end.filter(|_| matches!(entry.end, End::At(_))),
            sold_at,
            first: (sold_at, entry.payment),
            worst_life: entry.life.filter(|life| *life != Life::Expired),
            best_payment: entry.payment,
            newest: entry,
        })
    }

    /// In a file that is not known to list charges, a repeated key may as well be a mistake.
    pub fn is_renewed_by(&self, other: &Self) -> bool {
        self.newest.email == other.newest.email
            && (self.sold_at, self.end) != (other.sold_at, other.end)
    }

    pub fn join(self, other: Self, lists_charges: bool) -> Self {
        let is_newer = (other.sold_at, other.end) >= (self.sold_at, self.end);
        let (older, newer) = if is_newer { (self, other) } else { (other, self) };
        let dated_end = older.dated_end.max(newer.dated_end);
        // The end of a membership is known only to some of its charges. A later one restarts it.
        let is_final = lists_charges && dated_end >= newer.sold_at;
        Self {
            dated_end,
            end: dated_end.filter(|_| is_final).or(newer.end),
            first: if older.first.0 <= newer.first.0 { older.first } else { newer.first },
            worst_life: older.worst_life.max(newer.worst_life),
            best_payment: older.best_payment.min(newer.best_payment),
            ..newer
        }
    }

    pub fn issued_at(&self) -> Option<Time> {
        self.first.0
    }

    /// The newest row's date, if that is a renewal.
    pub fn renewed_at(&self) -> Option<Time> {
        self.sold_at.filter(|_| self.sold_at != self.first.0)
    }

    /// The inner `None` is never.
    #[expect(clippy::option_option, reason = "unstated and endless are both needed")]
    pub fn end(&self) -> Option<Option<Time>> {
        self.end.map(|end| Some(end).filter(|end| *end != Time::END))
    }

    /// The first payment and the newest count. If any other was kept, the key is only suspended.
    pub fn life(&self) -> Option<Life> {
        let payment = self.first.1.max(self.newest.payment);
        let payment = payment.min(self.best_payment.max(Some(Life::Suspended)));
        payment.max(self.worst_life).max(self.newest.life)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::cells::Length;
    use super::*;

    fn charge(year: usize, payment: Life) -> Stated {
        let day = Reading::of(&format!("{}-06-01 10:00", 2020 + year), false);
        let end = End::After(day.unwrap(), Length::Months(12));
        let entry = Entry { issued_at: day, end, payment: Some(payment), ..Entry::default() };
        let row = StagedRow { first_line: 1, line: year, key_hash: [0; 32], place: None, entry };
        Stated::of(row, None).unwrap()
    }

    #[test]
    fn a_charge_after_a_memberships_end_restarts_it() {
        let ended = |at: &str| {
            let end = at.parse().ok();
            Stated { end, dated_end: end, ..charge(0, Life::Active) }
        };
        let end_after = |at| ended(at).join(charge(2, Life::Active), true).end();
        assert_eq!(end_after("2021-06-01T10:00:00Z"), Some("2023-06-01T10:00:00Z".parse().ok()));
        assert_eq!(end_after("2022-09-01T10:00:00Z"), Some("2022-09-01T10:00:00Z".parse().ok()));
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn charges_in_any_order_are_one_license_that_runs_as_far_as_was_paid(
            refunded in prop::array::uniform5(prop::bool::weighted(0.4)),
            years in Just(vec![0, 1, 2, 3, 4]).prop_shuffle(),
        ) {
            let life = |year: usize| if refunded[year] { Life::Revoked } else { Life::Active };
            let charges = years.into_iter().map(|year| charge(year, life(year)));
            let license = charges.reduce(|all, next| all.join(next, true)).unwrap();

            prop_assert_eq!(license.issued_at(), "2020-06-01T10:00:00Z".parse().ok());
            prop_assert_eq!(license.end(), Some("2025-06-01T10:00:00Z".parse().ok()));
            let expected = match refunded {
                [true, true, true, true, true] => Life::Revoked,
                [false, .., false] => Life::Active,
                _ => Life::Suspended,
            };
            prop_assert_eq!(license.life(), Some(expected));
        }
    }
}
