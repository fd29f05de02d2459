//! Each server that copies a shop writes a line of its own, and marks its head. The heads tell
//! which server is the live one. Nothing here knows of a destination.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Line {
    /// The number of its first piece, so a younger line sorts later.
    pub first: u64,
    /// The master has said that its server is the live one.
    pub is_confirmed: bool,
    /// Random, for two that start at once.
    pub tag: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Head {
    pub line: Line,
    /// The number of the line's newest piece.
    pub last: u64,
    /// And of its newest state, or 0.
    pub state: u64,
}

/// Why a server copies nothing until the master confirms.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hold {
    /// The destination has what this server lacks.
    Outdated,
    /// A server that was restored from this one has taken over.
    Replaced,
}

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Free,
    /// A restored server has started while this one ran. A new piece tells it to stop.
    Overtake,
    Held(Hold),
}

/// What a server knows of itself.
#[derive(Debug, Clone, Copy)]
pub struct Writer {
    pub line: Option<Line>,
    /// The highest number that it has used, or whose piece it was restored with.
    pub known: u64,
    /// Whether it has seen the destination lately. If not, it may be the box that died.
    pub was_watching: bool,
}

impl Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suffix = if self.is_confirmed { "-confirmed" } else { "" };
        write!(f, "{:012}-{:08x}{suffix}", self.first, self.tag)
    }
}

impl Line {
    pub fn named(name: &str) -> Option<Self> {
        let mut parts = name.split('-');
        let (first, tag) =
            (parts.next()?.parse().ok()?, u32::from_str_radix(parts.next()?, 16).ok()?);
        let line = Self { first, tag, is_confirmed: parts.next().is_some() };
        (line.to_string() == name).then_some(line)
    }

    /// Whether an older line went on after this one began, as after a trial restore.
    fn is_overtaken(self, heads: &[Head]) -> bool {
        let is_since_confirmation = |line| {
            !heads.iter().any(|it| it.line.is_confirmed && line < it.line && it.line <= self)
        };
        (heads.iter())
            .any(|it| it.line < self && it.last >= self.first && is_since_confirmation(it.line))
            && !self.is_confirmed
    }
}

impl Display for Head {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{:012}_{:012}", self.line, self.last, self.state)
    }
}

impl Head {
    pub fn named(name: &str) -> Option<Self> {
        let mut parts = name.split('_');
        let line = Line::named(parts.next()?)?;
        let head =
            Self { line, last: parts.next()?.parse().ok()?, state: parts.next()?.parse().ok()? };
        (head.to_string() == name && head.last < 1 << 40).then_some(head)
    }

    /// A line has two for a moment, since the new one is written first.
    pub fn of(line: Line, heads: &[Self]) -> Option<Self> {
        heads.iter().filter(|head| head.line == line).max_by_key(|head| head.last).copied()
    }
}

pub fn highest(heads: &[Head]) -> u64 {
    heads.iter().map(|head| head.last).max().unwrap_or(0)
}

/// The lines that a restore may use, the live one first.
pub fn succession(mut lines: Vec<Line>, heads: &[Head]) -> Vec<Line> {
    lines.extend(heads.iter().map(|head| head.line));
    lines.retain(|line| !line.is_overtaken(heads));
    lines.sort_by(|a, b| b.cmp(a));
    lines.dedup();
    lines
}

impl Writer {
    pub fn judge(self, heads: &[Head]) -> Verdict {
        let Some(line) = self.line else {
            let is_outdated = highest(heads) > self.known;
            return if is_outdated { Verdict::Held(Hold::Outdated) } else { Verdict::Free };
        };
        let has_twin = Head::of(line, heads).is_some_and(|head| head.last > self.known);
        if has_twin || line.is_overtaken(heads) {
            return Verdict::Held(Hold::Outdated);
        }
        let own_last = Head::of(line, heads).map_or(0, |head| head.last);
        let younger = heads.iter().map(|head| head.line).filter(|other| *other > line);
        let rivals: Vec<_> = younger.filter(|it| it.is_confirmed || it.first > own_last).collect();
        if rivals.is_empty() {
            Verdict::Free
        } else if self.was_watching && rivals.iter().all(|rival| !rival.is_confirmed) {
            Verdict::Overtake
        } else {
            Verdict::Held(Hold::Replaced)
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    struct Server {
        writer: Writer,
        is_held: bool,
    }

    /// One look at the destination, and a piece if the server has news or must overtake.
    fn look(server: &mut Server, heads: &mut Vec<Head>, has_news: bool, tag: u32) {
        let verdict = server.writer.judge(heads);
        server.is_held |= matches!(verdict, Verdict::Held(_));
        if !server.is_held && (has_news || verdict == Verdict::Overtake) {
            let last = highest(heads).max(server.writer.known) + 1;
            let line =
                *server.writer.line.get_or_insert(Line { first: last, tag, is_confirmed: false });
            heads.retain(|head| head.line != line);
            heads.push(Head { line, last, state: last });
            server.writer.known = last;
        }
        server.writer.was_watching = true;
    }

    fn restored(known: u64) -> Server {
        Server { writer: Writer { line: None, known, was_watching: false }, is_held: false }
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn one_server_is_left_writing_and_a_restore_takes_its_line(
            steps in prop::collection::vec((0..8_u8, any::<prop::sample::Index>()), 1..40),
        ) {
            let (mut servers, mut heads) = (vec![restored(0)], Vec::new());
            look(&mut servers[0], &mut heads, true, 0);
            for (tag, (step, which)) in (1..).zip(steps) {
                let (known, server) = (highest(&heads), which.get_mut(&mut servers));
                match step {
                    0 => servers.push(restored(known)),
                    1 => servers.push(restored(known - 1)),
                    2 => server.writer.was_watching = false,
                    3 if server.is_held => {
                        let line = Some(Line { first: known + 1, tag, is_confirmed: true });
                        (server.writer.line, server.is_held) = (line, false);
                        look(server, &mut heads, true, tag);
                        prop_assert!(!server.is_held, "a confirmation did not count");
                    }
                    _ => look(server, &mut heads, step > 5, tag),
                }
            }
            for _ in 0..2 {
                for server in &mut servers {
                    look(server, &mut heads, true, 0);
                }
            }
            let writing: Vec<_> =
                servers.iter().filter(|it| !it.is_held).map(|it| it.writer.line).collect();
            prop_assert_eq!(writing, [succession(Vec::new(), &heads).first().copied()]);
            for head in heads {
                prop_assert_eq!(Head::named(&head.to_string()), Some(head));
            }
        }
    }
}
