//! What is reproduced of one text: tables, figures and notes, in reading order.

use stiffkit_plot::Chart;

use super::{Cell, Verdict};

/// All text in a report is plain, and is escaped for the page.
#[must_use]
pub(super) struct Report {
    pub(super) title: String,
    pub(super) citation: String,
    pub(super) items: Vec<Item>,
}

pub(super) enum Item {
    Note(String),
    Table(Table),
    Figure(Figure),
}

/// Cells in any order. Rows and columns are laid out as they first appear.
#[must_use]
pub(super) struct Table {
    /// The name of the file, without its extension.
    pub(super) slug: String,
    pub(super) title: String,
    pub(super) caption: String,
    pub(super) cells: Vec<Cell>,
}

pub(super) struct Figure {
    pub(super) slug: String,
    pub(super) caption: String,
    pub(super) svg: String,
}

/// The number of printed cells with each verdict.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) agrees: usize,
    pub(super) misprints: usize,
    pub(super) not_reproducible: usize,
    pub(super) unexplained: usize,
}

impl Report {
    pub(super) fn new(title: &str, citation: &str) -> Self {
        Self { title: title.into(), citation: citation.into(), items: Vec::new() }
    }

    /// Adds a paragraph.
    pub(super) fn note(self, text: impl Into<String>) -> Self {
        self.with(Item::Note(text.into()))
    }

    pub(super) fn table(self, table: Table) -> Self {
        self.with(Item::Table(table))
    }

    pub(super) fn figure(self, slug: &str, chart: &Chart, caption: &str) -> Self {
        let (slug, caption) = (slug.into(), caption.into());
        self.with(Item::Figure(Figure { slug, caption, svg: chart.to_svg() }))
    }

    fn with(mut self, item: Item) -> Self {
        self.items.push(item);
        self
    }

    pub(super) fn tables(&self) -> impl Iterator<Item = &Table> {
        self.items.iter().filter_map(|item| match item {
            Item::Table(table) => Some(table),
            _ => None,
        })
    }

    pub(super) fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.items.iter().filter_map(|item| match item {
            Item::Figure(figure) => Some(figure),
            _ => None,
        })
    }

    pub(super) fn tally(&self) -> Tally {
        let mut tally = Tally::default();
        for cell in self.tables().flat_map(|table| &table.cells) {
            match cell.verdict() {
                Verdict::Unprinted => {}
                Verdict::Agrees => tally.agrees += 1,
                Verdict::Misprint(_) => tally.misprints += 1,
                Verdict::NotReproducible(_) => tally.not_reproducible += 1,
                Verdict::Unexplained => tally.unexplained += 1,
            }
        }
        tally
    }
}

impl Table {
    pub(super) fn new(slug: &str, title: &str, caption: &str) -> Self {
        Self { slug: slug.into(), title: title.into(), caption: caption.into(), cells: Vec::new() }
    }

    pub(super) fn cells(mut self, cells: impl IntoIterator<Item = Cell>) -> Self {
        self.cells.extend(cells);
        self
    }
}
