//! What an edit form showed when it was rendered. It travels in the form, and tells what the person
//! changed from what has changed underneath.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::fields::{Control, Field};
use crate::platform::error::{Error, Result};
use crate::platform::input::tidy;
use crate::platform::secrets::sha256_hex;
use crate::web::values::Values;

/// By the field's name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Baseline(BTreeMap<String, Seen>);

/// Digests, so that a long text is not sent twice.
#[derive(Clone, Serialize, Deserialize)]
struct Seen {
    /// Of what a browser sends for the field if it is left alone.
    sent: String,
    /// Of the value behind it. Unknown for what this form has saved itself.
    held: Option<String>,
}

/// How a posted form stands to the present one.
#[derive(Default)]
pub struct Comparison {
    pub untouched: BTreeSet<String>,
    /// The fields that someone else has changed too.
    pub conflicts: Vec<&'static str>,
    /// What the person changed, as a later sending of the same form must see it.
    pub changes: Baseline,
}

/// Browsers choose the line ends, and the order of ticks means nothing.
fn digest(values: &[impl AsRef<str>]) -> String {
    let texts: BTreeSet<_> = (values.iter())
        .map(|text| tidy(text.as_ref()).replace("\r\n", "\n").replace('\r', "\n"))
        .filter(|text| !text.is_empty())
        .collect();
    sha256_hex(json!(texts).to_string())[..16].to_owned()
}

impl Seen {
    fn of(field: &Field) -> Self {
        let held = [digest(&field.values), digest(field.exact.as_slice())].concat();
        Self { sent: digest(&field.as_sent()), held: Some(held) }
    }

    fn is_outdated_by(&self, now: &Self) -> bool {
        if self.held.is_some() { self.held != now.held } else { self.sent != now.sent }
    }
}

impl Baseline {
    pub fn of(fields: &[Field]) -> Self {
        let shown = fields.iter().filter(|field| field.control != Control::Input("hidden"));
        Self(shown.map(|field| (field.name.to_owned(), Seen::of(field))).collect())
    }

    pub fn posted(values: &Values) -> Result<Option<Self>> {
        (values.filled("baseline").map(serde_json::from_str).transpose())
            .map_err(|_| Error::bad_request("this form is damaged; reload the page and try again"))
    }

    pub fn encoded(&self) -> String {
        json!(self).to_string()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn extend(&mut self, later: Self) {
        self.0.extend(later.0);
    }

    pub fn compare(&self, typed: &Values, present: &[Field]) -> Comparison {
        let sent = |name: &str| digest(&typed.all(name));
        let edited = |name: &str| self.0.get(name).is_some_and(|seen| seen.sent != sent(name));
        let partners = present.iter().filter_map(|field| Some([field.name, field.partner?]));
        let coupled: Vec<_> =
            partners.filter(|pair| pair.iter().any(|name| edited(name))).flatten().collect();
        let now = Self::of(present);
        let mut comparison = Comparison::default();
        for name in self.0.keys().chain(now.0.keys()) {
            if edited(name) || coupled.contains(&name.as_str()) {
                comparison.changes.0.insert(name.clone(), Seen { sent: sent(name), held: None });
            } else {
                comparison.untouched.insert(name.clone());
            }
        }
        for field in present.iter().filter(|field| !comparison.untouched.contains(field.name)) {
            let now = Seen::of(field);
            // Two people who made the same change have nothing to settle.
            let agrees = field.exact.is_none() && now.sent == sent(field.name);
            let is_shown = field.control != Control::Input("password");
            if is_shown
                && !agrees
                && self.0.get(field.name).is_some_and(|seen| seen.is_outdated_by(&now))
            {
                comparison.conflicts.push(field.name);
            }
        }
        comparison
    }
}
