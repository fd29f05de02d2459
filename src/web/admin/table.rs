//! Lists, and the small things that go in them.

use std::fmt::Display;

use super::blocks::Block;
use super::visit::Visit;
use crate::platform::clock::Time;
use crate::platform::db::Page;
use crate::platform::format;

pub const PAGE_SIZE: i64 = 25;

pub enum Cell {
    Text(String),
    Quiet(String),
    Code(String),
    /// Shown in the seller's zone.
    Time(Time),
    /// One after the other, as the parts of a sentence or a row of buttons.
    Several(Vec<Cell>),
    /// Its path and its description.
    Picture(String, String),
    /// Folded away until it is asked for.
    Details(String),
    /// A label and its tone: `good`, `warn`, `bad` or none.
    Badge(String, &'static str),
    /// A label and a path, as are the ones below.
    Link(String, String),
    Go(&'static str, String),
    /// Like `Go`, but not the page's main action.
    Button(&'static str, String),
    /// Opens in a new tab.
    Away(&'static str, String),
    Post(&'static str, String),
    /// Hidden without JavaScript.
    Print,
}

impl Cell {
    /// Such as a sum, which must not break within a word.
    pub fn is_short(&self) -> bool {
        matches!(self, Self::Text(text) if text.chars().count() <= 16)
    }

    pub fn text(text: impl Display) -> Self {
        Self::Text(text.to_string())
    }

    pub fn code(text: impl Display) -> Self {
        Self::Code(text.to_string())
    }

    pub fn link(text: impl Display, path: impl Display) -> Self {
        Self::Link(text.to_string(), path.to_string())
    }

    pub fn or(text: Option<impl Display>, otherwise: &str) -> Self {
        text.map_or_else(|| Self::Quiet(otherwise.into()), Self::text)
    }

    pub fn time(time: impl Into<Option<Time>>) -> Self {
        Self::time_or(time.into(), "Never")
    }

    pub fn time_or(time: Option<Time>, otherwise: &str) -> Self {
        time.map_or_else(|| Self::Quiet(otherwise.into()), Self::Time)
    }

    pub fn post_if(shown: bool, label: &'static str, path: String) -> Self {
        if shown { Self::Post(label, path) } else { Self::text("") }
    }

    /// One word has one colour on every page.
    pub fn status(word: impl Display) -> Self {
        let word = word.to_string().replace('_', " ");
        let tone = match word.as_str() {
            "active" | "on sale" | "published" | "settled" | "delivered" | "applied"
            | "connected" | "ok" => "good",
            "pending" | "past due" | "suspended" | "stale" | "needs attention" | "unconfirmed"
            | "regtest" | "testnet" => "warn",
            "revoked" | "yanked" | "missing" | "lapsed" | "invalid" | "failed" | "denied"
            | "overdue" => "bad",
            _ => "",
        };
        Self::Badge(format::sentence(&word).trim_end_matches('.').to_owned(), tone)
    }
}

pub struct Table {
    pub headings: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
    /// What to say when there are no rows.
    pub empty: &'static str,
    pub range: Option<String>,
    pub previous: Option<String>,
    pub next: Option<String>,
}

impl Table {
    pub fn of<const N: usize>(
        headings: [&'static str; N],
        empty: &'static str,
        rows: impl IntoIterator<Item = [Cell; N]>,
    ) -> Self {
        Self {
            headings: headings.into(),
            rows: rows.into_iter().map(Vec::from).collect(),
            empty,
            range: None,
            previous: None,
            next: None,
        }
    }

    pub fn whole(self) -> Block {
        Block::Table(self)
    }

    pub fn paged<T>(self, visit: &Visit, page: &Page<T>) -> Block {
        let (start, total) = (visit.paging().offset(), page.total);
        let link = |offset: i64| visit.query.link_with("offset", &offset.to_string());
        let end = total.min(start + PAGE_SIZE);
        Block::Table(Self {
            range: (total > PAGE_SIZE)
                .then(|| format!("{}–{end} of {}", end.min(start + 1), format::grouped(total))),
            previous: (start > 0).then(|| link((start - PAGE_SIZE).max(0))),
            next: (end < total).then(|| link(end)),
            ..self
        })
    }
}
