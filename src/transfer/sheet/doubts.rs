//! What only a whole file shows, and what the seller must then be asked.

use std::collections::BTreeSet;

use super::cells::{Life, folded, is_blank};
use super::columns::{Field, Layout, plain};
use super::entries::{Cells, Entry};
use super::report::Report;
use super::{ImportOptions, hazards};
use crate::platform::input::clip;

const MAX_STATUS_WORDS: usize = 50;

#[derive(Default)]
pub struct Doubts {
    statuses: BTreeSet<String>,
    order_column: Option<usize>,
    has_active_without_buyer: bool,
    /// Columns that call a key stopped which we would let work.
    telling: BTreeSet<usize>,
    full_rows: usize,
    short_rows: usize,
    /// The last row's, if that is short.
    short_line: Option<usize>,
}

impl Doubts {
    pub fn new(layout: &Layout) -> Self {
        let is_order = |name: &String| plain(name) == "orderid";
        Self { order_column: layout.header.iter().position(is_order), ..Self::default() }
    }

    /// Of each row that is not skipped.
    pub fn note_row(&mut self, cells: &Cells<'_>, report: &mut Report) {
        let text = cells.text(Field::Status);
        let has_room = !text.is_empty() && self.statuses.len() < MAX_STATUS_WORDS;
        if has_room && self.statuses.insert(folded(&clip(text, 60))) {
            report.statuses.insert(clip(text, 60), cells.meaning(text));
        }
        self.short_line = cells.is_short().then_some(cells.row.line);
        *if cells.is_short() { &mut self.short_rows } else { &mut self.full_rows } += 1;
    }

    pub fn note_key(&mut self, cells: &Cells<'_>, entry: &Entry) {
        if entry.life.max(entry.payment) > Some(Life::Active) {
            return;
        }
        let Cells { row, layout, options, .. } = cells;
        let cell = |place: usize| row.cells.get(place).map_or("", String::as_str);
        self.telling.extend(layout.unused.iter().filter(|at| hazards::says_stopped(cell(**at))));
        if layout.shop.is_some() {
            return;
        }
        if hazards::mentions_a_stop(cells.text(Field::Note))
            && options.chosen_for(Field::Note).is_empty()
        {
            self.telling.extend(&layout.columns[&Field::Note]);
        }
        self.has_active_without_buyer |= !layout.has(Field::Email)
            && self.order_column.is_some_and(|at| is_blank(cell(at)))
            && cells.text(Field::Status).eq_ignore_ascii_case("active");
    }

    /// Where keys are "sold", or have no order, those that are "active" may be on the shelf.
    fn doubts_active(&self, layout: &Layout, options: &ImportOptions) -> bool {
        let has = |word: &str| self.statuses.contains(word);
        let is_told = options.statuses.iter().flatten().any(|(word, _)| folded(word) == "active");
        let has_stock = has("sold") || has("delivered") || self.has_active_without_buyer;
        layout.shop.is_none() && !is_told && has("active") && has_stock
    }

    /// People leave out empty cells, but only a download that broke off does so in the very end.
    pub fn broken_off_at(&self) -> Option<usize> {
        self.short_line.filter(|_| self.short_rows == 1 && self.full_rows > 0)
    }

    /// Marks columns as undecided, and gives the other questions.
    pub fn ask(self, layout: &mut Layout, options: &ImportOptions) -> Vec<&'static str> {
        let lacks_status = layout.shop.is_some_and(|shop| shop.lists_stock)
            && !layout.has(Field::Status)
            && options.chosen_for(Field::Status).is_empty();
        let questions = [
            self.doubts_active(layout, options)
                .then_some("here the status 'active' can mean unsold; say which it means"),
            lacks_status.then_some(
                "without a status, this shop's unsold keys look sold; export it with that column",
            ),
        ];
        layout.undecided.extend(self.telling);
        questions.into_iter().flatten().collect()
    }
}
