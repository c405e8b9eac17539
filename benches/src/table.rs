//! Tables in Markdown.

pub(crate) struct Table(pub(crate) String);

impl Table {
    pub(crate) fn new(headings: impl IntoIterator<Item: ToString>) -> Self {
        let headings: Vec<_> = headings.into_iter().map(|heading| heading.to_string()).collect();
        Self(format!("| {} |\n|{}\n", headings.join(" | "), "---|".repeat(headings.len())))
    }

    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0 += &format!("| {} |\n", cells.into_iter().collect::<Vec<_>>().join(" | "));
    }
}

pub(crate) fn or_blank(value: Option<impl ToString>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}
