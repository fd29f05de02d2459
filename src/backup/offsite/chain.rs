//! Which pieces make up a state, and which are no longer needed. Their names alone tell.

use std::collections::BTreeMap;

use super::lines::Line;
use super::piece::{Kind, Piece};
use crate::platform::clock::Time;

/// The pieces of one line that one key opens.
pub struct Chain {
    pieces: BTreeMap<u64, Piece>,
    /// Those that have all their pieces, oldest first.
    bases: Vec<Vec<Piece>>,
}

#[derive(Debug, PartialEq)]
pub enum Gap {
    Base,
    /// The number of the changes that are not there.
    Changes(u64),
}

impl Gap {
    pub fn in_words(&self, line: Line) -> String {
        match self {
            Self::Base => format!("a piece of the whole copy in line {line} is missing"),
            Self::Changes(number) => format!("piece number {number} of line {line} is missing"),
        }
    }
}

impl Chain {
    pub fn of(pieces: impl IntoIterator<Item = Piece>) -> Self {
        let pieces: BTreeMap<_, _> = pieces.into_iter().map(|it| (it.number, it)).collect();
        let whole = |last: &Piece| {
            let before =
                |it: &Piece| pieces.get(&it.follows).filter(|it| it.kind == Kind::Part).copied();
            let mut base: Vec<_> = std::iter::successors(Some(*last), before).collect();
            base.reverse();
            (base[0].follows == 0).then_some(base)
        };
        let bases = pieces.values().filter(|it| it.kind == Kind::Last).filter_map(whole).collect();
        Self { pieces, bases }
    }

    pub fn remove(&mut self, number: u64) {
        *self = Self::of(self.pieces.values().filter(|piece| piece.number != number).copied());
    }

    /// Newest first.
    pub fn states(&self) -> impl Iterator<Item = Piece> {
        self.pieces.values().rev().filter(|piece| piece.kind == Kind::State).copied()
    }

    /// In the order in which they are applied. Changes go on while a base is sent, so a state needs
    /// all of them from its base's start.
    pub fn pieces_of(&self, state: Piece) -> Result<Vec<Piece>, Gap> {
        let is_before = |base: &&Vec<Piece>| base[base.len() - 1].number < state.number;
        let mut needed = self.bases.iter().rfind(is_before).ok_or(Gap::Base)?.clone();
        let (start, mut number) = (needed[0].number, state.number);
        while number > start {
            let changes = self.pieces.get(&number).ok_or(Gap::Changes(number))?;
            if changes.kind.is_base() {
                return Err(Gap::Base);
            }
            needed.push(*changes);
            number = changes.follows;
        }
        needed.sort_by_key(|piece| piece.number);
        Ok(needed)
    }

    /// The newest state below that number which has all its pieces.
    pub fn whole_before(&self, mut number: u64) -> Option<Vec<Piece>> {
        for state in self.states() {
            if state.number < number {
                match self.pieces_of(state) {
                    Ok(pieces) => return Some(pieces),
                    Err(Gap::Changes(missing)) => number = missing,
                    Err(Gap::Base) => {}
                }
            }
        }
        None
    }
}

/// What no state needs, from the one that held at `since` on.
pub fn prunable(line: &[Piece], since: Time) -> Vec<Piece> {
    let states = || line.iter().filter(|piece| piece.kind == Kind::State);
    // By number, since a clock that was set back makes new pieces look old.
    let first_recent = states().filter(|it| it.at > since).map(|it| it.number).min();
    let earlier = states().filter(|it| first_recent.is_none_or(|first| it.number < first));
    let Some(oldest) = earlier.max_by_key(|it| it.number) else { return Vec::new() };
    let chain = Chain::of(line.iter().filter(|it| it.key_id == oldest.key_id).copied());
    let kept = chain.whole_before(oldest.number + 1).map_or(0, |needed| needed[0].number);
    line.iter().filter(|piece| piece.number < kept).copied().collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// What a worker sends. Each step is what it does, whether the upload is confirmed, and how far
    /// the clock moves.
    fn line(steps: &[(u8, bool, i64)]) -> Vec<Piece> {
        let (mut pieces, mut at, mut key_id) = (Vec::new(), Time::from_unix(1000), 0);
        // Of the base under way: its first piece and its last.
        let (mut base, mut changes) = (Some((0, 0)), None);
        for (number, &(choice, is_confirmed, seconds)) in (1..).zip(steps) {
            at = at + seconds;
            match choice {
                0 => {
                    (base, changes, key_id) =
                        (Some((0, 0)), None, key_id + u32::from(is_confirmed));
                }
                1 | 2 => base = base.or(Some((0, 0))),
                _ => {}
            }
            let (follows, kind) = match (base, changes) {
                (Some((_, last)), _) if changes.is_none() || choice < 8 => {
                    (last, if choice % 2 == 0 { Kind::Part } else { Kind::Last })
                }
                (_, last) => (last.unwrap(), if choice == 9 { Kind::More } else { Kind::State }),
            };
            pieces.push(Piece { number, follows, at, key_id, kind });
            let first = base.map(|(first, _)| if first == 0 { number } else { first });
            match kind {
                _ if !is_confirmed => {}
                Kind::Part => base = first.map(|first| (first, number)),
                Kind::Last => (base, changes) = (None, changes.or(first)),
                Kind::More | Kind::State => changes = Some(number),
            }
        }
        pieces
    }

    fn needs(line: &[Piece], state: Piece) -> Result<Vec<Piece>, Gap> {
        Chain::of(line.iter().filter(|it| it.key_id == state.key_id).copied()).pieces_of(state)
    }

    fn histories() -> impl Strategy<Value = Vec<Piece>> {
        prop::collection::vec((0..20_u8, prop::bool::weighted(0.9), -3..10_i64), 1..80)
            .prop_map(|steps| line(&steps))
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn pruning_keeps_what_a_kept_state_needs(line in histories(), since in 1000..1300_i64) {
            let (since, all) = (Time::from_unix(since), Chain::of(line.clone()));
            let gone = prunable(&line, since);
            let left: Vec<_> = line.iter().filter(|it| !gone.contains(it)).copied().collect();
            for state in all.states().filter(|it| it.at > since).chain(all.states().take(1)) {
                prop_assert!(needs(&line, state).is_ok());
                prop_assert_eq!(needs(&left, state), needs(&line, state));
            }
            for piece in line {
                prop_assert_eq!(Piece::named(&piece.to_string()), Some(piece));
            }
        }

        #[test]
        fn no_state_is_whole_without_its_changes(line in histories(), lost: prop::sample::Index) {
            let Some(state) = Chain::of(line.clone()).states().next() else { return Ok(()) };
            let lost = *lost.get(&needs(&line, state).unwrap());
            let left: Vec<_> = line.iter().filter(|it| **it != lost).copied().collect();
            // A lost part of a base can be made up for by an older base and its changes.
            if let Ok(needed) = needs(&left, state) {
                prop_assert!(lost.kind.is_base() && needed[0].follows == 0);
                prop_assert!(needed.iter().any(|it| it.kind == Kind::Last));
            }
        }
    }

    #[test]
    fn an_old_base_goes_once_the_kept_states_have_a_newer_one() {
        let line = line(&[3, 10, 1, 10, 10].map(|choice| (choice, true, 100)));
        let numbers = |since| {
            prunable(&line, Time::from_unix(since)).iter().map(|it| it.number).collect::<Vec<_>>()
        };
        assert_eq!([1399, 1400, 9999].map(numbers), [vec![], vec![1, 2], vec![1, 2]]);
    }
}
