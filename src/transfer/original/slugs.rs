//! The original takes any text as a slug, and tells `App` from `app`.

use std::collections::HashSet;

use super::Source;
use super::row::{Changes, Row};
use crate::platform::error::Result;
use crate::platform::input::Slug;

const MAX_STEM: usize = 58;

/// Each slug with its product's id, which is empty for a product's own.
pub struct Taken(HashSet<(String, Slug)>);

fn place(row: &Row<'_>, slug: &str) -> Option<(String, Slug)> {
    Some((row.text("product_id"), slug.parse().ok()?))
}

fn stem(text: &str) -> String {
    let text = text.replace('+', " plus ");
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let stem: String = words.collect::<Vec<_>>().join("-").chars().take(MAX_STEM).collect();
    if stem.is_empty() { "item".into() } else { stem }
}

impl Taken {
    /// Those that are right as they are, so that no other takes their place.
    pub fn of(source: &Source) -> Result<Self> {
        let mut taken = HashSet::new();
        for table in ["products", "policies"] {
            source.each(table, &Changes::default(), |row| {
                let text = row.text("slug");
                taken.extend(place(row, &text).filter(|(_, slug)| **slug == text));
                Ok(true)
            })?;
        }
        Ok(Self(taken))
    }

    /// The row's slug, and the original's if that no longer leads to it by itself.
    pub fn claim(&mut self, row: &Row<'_>) -> (Slug, Option<String>) {
        let text = row.text("slug");
        if let Some(own) = place(row, &text)
            && (*own.1 == text || self.0.insert(own.clone()))
        {
            return (own.1, None);
        }
        let stem = stem(&text);
        let names = [stem.clone()].into_iter().chain((2..u32::MAX).map(|n| format!("{stem}-{n}")));
        let free = names.filter_map(|name| place(row, &name)).find(|it| self.0.insert(it.clone()));
        let (_, slug) = free.expect("there are more names than rows");
        row.adjusted("slug", &text, format_args!("became '{slug}'"));
        (slug, Some(text))
    }
}
