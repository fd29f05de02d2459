//! The ledger's invariants, over random histories.

mod history;
mod recovery;

use proptest::prelude::*;
use proptest::test_runner::{Config, TestError, TestRunner};

use self::history::{History, Pricing, Step, TIERS};
use crate::platform::clock::{DAY, HOUR};

fn step() -> impl Strategy<Value = Step> {
    let tier = || 0..TIERS;
    let percent_off = || prop_oneof![4 => Just(0), 1 => Just(100), 2 => 1..100_i64];
    let seconds = || prop_oneof![0..2 * HOUR, 0..40 * DAY, 0..400 * DAY];
    prop_oneof![
        6 => seconds().prop_map(Step::Wait),
        5 => Just(Step::Renew),
        7 => (tier(), percent_off()).prop_map(|(tier, off)| Step::Move(tier, off)),
        3 => (proptest::option::of(tier()), 2..6_i64).prop_map(|(to, many)| Step::Team(to, many)),
        1 => proptest::option::of(tier()).prop_map(Step::LeaveOpen),
        2 => Just(Step::PayOpen),
        5 => (0..4_usize, prop_oneof![2 => Just(100), 1 => 1..100_i64], prop::bool::weighted(0.2))
            .prop_map(|(back, percent, keep)| Step::Refund { back, percent, keep }),
        2 => (tier(), 0..300_000_i64).prop_map(|(tier, price)| Step::SetPrice(tier, price)),
        2 => (-100 * DAY..100 * DAY).prop_map(Step::MoveEnd),
        1 => (0..12_i64).prop_map(Step::SetSeats),
        1 => tier().prop_map(Step::GiveTier),
        1 => Just(Step::Cancel),
        1 => Just(Step::Reprice),
    ]
}

/// Returns what the histories reached, or the smallest one that breaks an invariant.
fn run(pricing: Pricing, cases: u32) -> Result<Vec<&'static str>, String> {
    let reached = parking_lot::Mutex::new(Vec::new());
    let histories = (0..4_u8, 0..TIERS, prop::collection::vec(step(), 1..30));
    let mut runner = TestRunner::new(Config { cases, ..crate::platform::seeded() });
    let outcome = runner.run(&histories, |(opening, tier, steps)| {
        let mut history = History::open(opening, tier, pricing);
        steps.into_iter().try_for_each(|step| history.take(step))?;
        reached.lock().append(&mut history.reached);
        Ok(())
    });
    match outcome {
        Ok(()) => Ok(reached.into_inner()),
        Err(TestError::Fail(why, history)) => Err(format!("{why} in {history:?}")),
        Err(TestError::Abort(why)) => panic!("{why}"),
    }
}

#[test]
fn the_money_is_right_in_every_history() {
    let cases = std::env::var("HISTORIES").map_or(2000, |count| count.parse().unwrap());
    let reached = run(Pricing::Ledger, cases).unwrap();
    for wanted in [
        "credit",
        "extra time",
        "left over",
        "updates",
        "more seats",
        "downgrade",
        "superseded",
        "paid later",
        "gift",
        "strike",
        "shorten",
        "revoke",
        "refund refused",
    ] {
        assert!(reached.contains(&wanted), "no history reached '{wanted}'");
    }
}

#[test]
fn credit_at_list_prices_is_caught() {
    let failure = run(Pricing::ListPriceCredit, 2000).unwrap_err();
    assert!(failure.contains("holds more than was paid for"), "{failure}");
}
