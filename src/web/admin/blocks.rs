//! What a page is made of. All text is escaped when it is drawn.

use std::fmt::Display;

use super::chart::Chart;
use super::fields::Form;
use super::table::{Cell, Table};
use crate::billing::documents::Document;
use crate::platform::error::Error;
use crate::web::failure;
use crate::web::values::Values;

#[derive(Default)]
pub struct Page {
    pub title: String,
    pub lead: String,
    pub narrow: bool,
    /// Whether it reloads by itself, to show progress.
    pub is_live: bool,
    /// Badges and buttons beside the title.
    pub actions: Vec<Cell>,
    pub notices: Vec<String>,
    pub sections: Vec<Section>,
}

pub struct Section {
    pub title: String,
    pub note: String,
    pub actions: Vec<Cell>,
    pub block: Block,
}

pub enum Block {
    Table(Table),
    Facts(Vec<(&'static str, Cell)>),
    Form(Form),
    Charts(Vec<Chart>),
    Steps(Vec<Step>),
    /// Links to choose from, each with its title, its note and its path.
    Choices(Vec<(&'static str, &'static str, String)>),
    Document(Box<Document>),
    /// Text to copy.
    Code(String),
    /// A `data:` image and its description.
    Image(String, &'static str),
}

pub struct Step {
    pub done: bool,
    pub title: &'static str,
    pub note: &'static str,
    pub action: Cell,
}

impl Page {
    pub fn new(title: impl Display) -> Self {
        Self { title: title.to_string(), ..Self::default() }
    }

    pub fn lead(self, lead: impl Display) -> Self {
        Self { lead: lead.to_string(), ..self }
    }

    pub fn narrow(self) -> Self {
        Self { narrow: true, ..self }
    }

    pub fn notice(mut self, text: Option<impl Display>) -> Self {
        self.notices.extend(text.map(|text| text.to_string()));
        self
    }

    /// Goes beside the last section's title, or the page's if there is no section yet.
    pub fn action(mut self, shown: bool, action: Cell) -> Self {
        let actions =
            self.sections.last_mut().map_or(&mut self.actions, |section| &mut section.actions);
        actions.extend(shown.then_some(action));
        self
    }

    pub fn with(mut self, title: impl Display, block: Block) -> Self {
        self.sections.push(Section {
            title: title.to_string(),
            note: String::new(),
            actions: Vec::new(),
            block,
        });
        self
    }

    pub fn form_if(self, shown: bool, title: &str, form: Form) -> Self {
        if shown { self.with(title, Block::Form(form)) } else { self }
    }

    /// A line under the last section's title.
    pub fn note(mut self, note: impl Display) -> Self {
        if let Some(section) = self.sections.last_mut() {
            section.note = note.to_string();
        }
        self
    }

    /// The form that is posted to `action`.
    pub fn form(&mut self, action: &str) -> Option<&mut Form> {
        self.sections.iter_mut().find_map(|section| match &mut section.block {
            Block::Form(form) if form.action == action => Some(form),
            _ => None,
        })
    }

    /// Puts what was typed back into the form that was posted to `action`, with the error beside
    /// its field.
    pub fn refused(mut self, action: &str, values: &Values, error: &Error) -> Self {
        let placed = self.form(action).is_some_and(|form| form.refill(values, error));
        self.notice(Some(if placed {
            "Please correct the marked field.".into()
        } else {
            failure::explain(error)
        }))
    }
}
