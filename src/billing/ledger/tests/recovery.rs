//! A history is cut off, as by a restore, and then meets the keys from before and after.

use proptest::prelude::*;
use serde_json::json;

use super::super::{Edit, Grant, KeyTerms, Recovery};
use super::history::{History, Pricing, TIERS};
use super::step;
use crate::platform::clock::Time;

fn recovery(key: &KeyTerms, edit: Edit, now: Time) -> Grant {
    Grant::Recover(Recovery { edit, key: key.clone(), key_issued_at: now, lost_until: now })
}

proptest! {
    #![proptest_config(crate::platform::seeded())]

    #[test]
    fn lost_keys_get_no_less_than_they_say_and_older_keys_get_nothing(
        (opening, tier) in (0..4_u8, 0..TIERS),
        kept in prop::collection::vec(step(), 0..15),
        lost in prop::collection::vec(step(), 1..15),
        order in Just((0..15).collect::<Vec<usize>>()).prop_shuffle(),
    ) {
        let mut history = History::open(opening, tier, Pricing::Ledger);
        let key = |history: &History| KeyTerms::of(history.ledger.at(history.now).rights());
        let (mut older_keys, mut lost_keys) = (vec![key(&history)], Vec::new());
        for step in kept {
            history.take(step)?;
            older_keys.push(key(&history));
        }
        let mut ledger = history.ledger.clone();
        prop_assert!(older_keys.iter().all(|key| ledger.has_ever_held(key)), "an old key heals");
        for step in lost {
            history.take(step)?;
            lost_keys.push(key(&history));
        }
        let now = history.now + 1;

        for key in order.iter().filter_map(|index| lost_keys.get(*index)) {
            let Some(edit) = ledger.honouring(key, None, now, now) else { continue };
            let before = ledger.at(now).rights();
            ledger.push(now, recovery(key, edit, now));
            let after = ledger.at(now).rights();
            prop_assert!(key.are_within(&after), "a key got less than it says");
            prop_assert!([key.expires_at, before.expires_at].contains(&after.expires_at));
            prop_assert!(!before.max_machines.exceeds(after.max_machines));
        }
        for key in &lost_keys {
            prop_assert!(ledger.honouring(key, None, now, now).is_none(), "a key counts twice");
        }
    }

    /// Each lost step leaves a key, and a tail as an order would. Keys come at any point.
    #[test]
    fn tails_bring_back_the_true_ledger_whichever_keys_come_between(
        (opening, tier) in (0..4_u8, 0..TIERS),
        kept in prop::collection::vec(step(), 0..10),
        lost in prop::collection::vec((step(), prop::option::of(0..15_usize)), 1..15),
        room in 1..4_usize,
    ) {
        let mut history = History::open(opening, tier, Pricing::Ledger);
        kept.into_iter().try_for_each(|step| history.take(step))?;
        let (mut ledger, mut traces) = (history.ledger.clone(), Vec::new());
        for (step, _) in &lost {
            history.take(*step)?;
            let key = KeyTerms::of(history.ledger.at(history.now).rights());
            traces.push((key, history.ledger.tail(room)));
        }
        let (now, mut seen) = (history.now + 1, Vec::new());

        for ((_, tail), (_, key)) in traces.iter().zip(&lost) {
            if let Some((key, _)) = key.and_then(|index| traces.get(index))
                && let Some(edit) = ledger.honouring(key, None, now, now)
            {
                ledger.push(now, recovery(key, edit, now));
                seen.push(key);
            }
            if let Some(restated) = ledger.continued_by(tail, now) {
                ledger = restated.ledger;
            }
            prop_assert!(seen.iter().all(|key| ledger.has_ever_held(key)), "a key was forgotten");
        }

        let truth = &history.ledger;
        prop_assert_eq!(json!(ledger.certain(now)), json!(truth.entries()));
        prop_assert_eq!(ledger.at(now).rights(), truth.at(now).rights());
    }
}
