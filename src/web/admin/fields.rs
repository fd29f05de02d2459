//! Forms and their fields. A field has the name that the operation gives it, so errors find it.

use std::fmt::Display;

use super::baseline::Baseline;
use crate::platform::clock::Time;
use crate::platform::db::Rows;
use crate::platform::error::Error;
use crate::platform::format;
use crate::web::values::Values;

pub struct Form {
    /// Empty for a filter, which is sent to its own page as a query.
    pub action: String,
    pub submit: &'static str,
    pub dangerous: bool,
    pub cancel: Option<String>,
    /// A second button, which sends `preview` and is to change nothing.
    pub preview: Option<&'static str>,
    pub fields: Vec<Field>,
    /// This and `baseline` are set on an edit form.
    pub rows: Option<Rows>,
    pub baseline: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Control {
    Input(&'static str),
    Lines,
    Select,
    Switch,
    Checkboxes,
}

pub struct Field {
    pub name: &'static str,
    pub label: String,
    pub control: Control,
    pub values: Vec<String>,
    /// The value in full, where the control shows only a part of it.
    pub exact: Option<String>,
    /// A field without which this one's value means nothing.
    pub partner: Option<&'static str>,
    /// Each as its value and its label.
    pub choices: Vec<(String, String)>,
    pub hint: &'static str,
    pub warning: &'static str,
    pub autocomplete: &'static str,
    pub required: bool,
    pub problem: Option<String>,
}

impl Form {
    pub fn new(
        action: impl Display,
        submit: &'static str,
        fields: impl IntoIterator<Item = Field>,
    ) -> Self {
        Self {
            action: action.to_string(),
            submit,
            dangerous: false,
            cancel: None,
            preview: None,
            fields: Vec::from_iter(fields),
            rows: None,
            baseline: None,
        }
    }

    pub fn filter(query: &Values, fields: impl IntoIterator<Item = Field>) -> Self {
        Self::new("", "Show", fields.into_iter().map(|field| field.filled_from(query)))
    }

    /// Makes it save only the fields that the person changes. They show what is in `rows`.
    pub fn editing(self, rows: Rows) -> Self {
        Self { rows: Some(rows), baseline: Some(Baseline::of(&self.fields).encoded()), ..self }
    }

    pub fn dangerous(self) -> Self {
        Self { dangerous: true, ..self }
    }

    pub fn cancel(self, path: impl Display) -> Self {
        Self { cancel: Some(path.to_string()), ..self }
    }

    pub fn has_file(&self) -> bool {
        self.fields.iter().any(|field| field.control == Control::Input("file"))
    }

    pub fn has_large_file(&self) -> bool {
        self.fields.iter().any(|field| field.name == super::upload::LARGE_FILE)
    }

    pub fn is_one_line(&self) -> bool {
        matches!(&self.fields[..], [field] if field.control != Control::Checkboxes)
    }

    /// Returns whether the error found its field.
    pub fn refill(&mut self, values: &Values, error: &Error) -> bool {
        let at_fault = error.field.as_deref().and_then(|path| path.split(['.', '[']).next());
        self.refill_with(values, |field| {
            (at_fault == Some(field.name)).then(|| format::sentence(&error.message))
        });
        self.fields.iter().any(|field| field.problem.is_some())
    }

    /// `problem_of` sees each field before it is refilled.
    pub fn refill_with(&mut self, values: &Values, problem_of: impl Fn(&Field) -> Option<String>) {
        for field in std::mem::take(&mut self.fields) {
            self.fields.push(Field { problem: problem_of(&field), ..field.filled_from(values) });
        }
    }
}

impl Field {
    fn new(name: &'static str, label: &'static str, control: Control) -> Self {
        Self {
            name,
            label: label.into(),
            control,
            values: Vec::new(),
            exact: None,
            partner: None,
            choices: Vec::new(),
            hint: "",
            warning: "",
            autocomplete: "off",
            required: false,
            problem: None,
        }
    }

    pub fn text(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Input("text"))
    }

    pub fn lines(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Lines)
    }

    pub fn password(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Input("password")).required().autocomplete("new-password")
    }

    pub fn file(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Input("file")).required()
    }

    pub fn hidden(name: &'static str, value: impl Display) -> Self {
        Self::new(name, "", Control::Input("hidden")).value(value)
    }

    pub fn date(name: &'static str, label: &'static str, time: Option<Time>) -> Self {
        Self::new(name, label, Control::Input("date"))
            .values(time.map(Time::date))
            .exactly(time.map(|time| time.to_string().replace('T', " ").replace('Z', " UTC")))
    }

    pub fn switch(name: &'static str, label: &'static str, on: bool) -> Self {
        Self::new(name, label, Control::Switch).values(on.then_some("on"))
    }

    pub fn select<V: Display, L: Display>(
        name: &'static str,
        label: &'static str,
        choices: impl IntoIterator<Item = (V, L)>,
    ) -> Self {
        let choices = choices
            .into_iter()
            .map(|(value, label)| (value.to_string(), label.to_string()))
            .collect();
        Self { choices, ..Self::new(name, label, Control::Select) }
    }

    /// A filter's choice of one of `all`, or of any.
    pub fn any_of(
        name: &'static str,
        label: &'static str,
        all: impl IntoIterator<Item: Display>,
    ) -> Self {
        let choices = all.into_iter().map(|value| (value.to_string(), value.to_string()));
        Self::select(name, label, [(String::new(), "Any".into())].into_iter().chain(choices))
    }

    pub fn checkboxes(
        name: &'static str,
        label: &'static str,
        all: impl IntoIterator<Item: Display>,
    ) -> Self {
        let choices = all.into_iter().map(|value| (value.to_string(), value));
        Self { control: Control::Checkboxes, ..Self::select(name, label, choices) }
    }

    pub fn value(self, value: impl Display) -> Self {
        self.values([value])
    }

    pub fn values(self, values: impl IntoIterator<Item: Display>) -> Self {
        Self { values: values.into_iter().map(|value| value.to_string()).collect(), ..self }
    }

    pub fn exactly(self, exact: Option<String>) -> Self {
        Self { exact, ..self }
    }

    /// A change to either of the two saves both.
    pub fn goes_with(self, partner: &'static str) -> Self {
        Self { partner: Some(partner), ..self }
    }

    /// For one of several that share a name.
    pub fn labelled(self, label: impl Display) -> Self {
        Self { label: label.to_string(), ..self }
    }

    pub fn hint(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }

    pub fn warning(self, warning: &'static str) -> Self {
        Self { warning, ..self }
    }

    pub fn autocomplete(self, autocomplete: &'static str) -> Self {
        Self { autocomplete, ..self }
    }

    pub fn required(self) -> Self {
        Self { required: true, ..self }
    }

    pub fn shown(&self) -> String {
        self.values.join(", ")
    }

    pub fn holds(&self, value: &str) -> bool {
        self.values.iter().any(|held| held == value)
    }

    /// Its values in the shape of a posted form.
    pub fn as_held(&self) -> Vec<String> {
        match self.control {
            Control::Input(_) | Control::Lines => vec![self.shown()],
            _ => self.values.clone(),
        }
    }

    /// What a browser sends back of them: no line break in a line, and no tick without a box.
    pub fn as_sent(&self) -> Vec<String> {
        match self.control {
            Control::Input(_) => vec![self.shown().replace(['\r', '\n'], "")],
            Control::Checkboxes => (self.choices.iter().map(|(value, _)| value.clone()))
                .filter(|value| self.holds(value))
                .collect(),
            _ => self.as_held(),
        }
    }

    /// A sentence that names its value.
    pub fn in_words(&self) -> String {
        let chosen = self.choices.iter().find(|(value, _)| self.holds(value));
        let text = match (self.control, chosen) {
            (Control::Switch, _) if self.holds("on") => return "It is now on.".into(),
            (Control::Switch, _) => return "It is now off.".into(),
            (Control::Select, Some((_, label))) => label.clone(),
            _ => self.exact.clone().unwrap_or_else(|| self.shown()),
        };
        if text.is_empty() { "It is now empty.".into() } else { format!("It is now “{text}”.") }
    }

    /// A password or a private key is never sent back.
    fn filled_from(self, values: &Values) -> Self {
        let typed = values.all(self.name);
        if self.control == Control::Input("password") || self.name == "private_key_pem" {
            self
        } else {
            self.values(typed)
        }
    }
}
