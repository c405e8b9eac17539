//! The reports as one page that needs no other file.

use std::fmt::{self, Write};

use super::{Cell, Item, Report, Table, Tally, Verdict};

const INTRODUCTION: &str = r#"<h1>Five texts, recomputed</h1>
<p class="lead">Every number and curve on this page was computed by stiffkit when the page was made.
Where a text prints a value, it stands in grey above ours. The two <span class="agrees">agree</span>
if they differ by less than one unit in the last printed digit, unless a caption says otherwise. If
not, the cell is a <span class="misprint">misprint</span> or is
<span class="not-reproducible">not reproducible</span>, and the cause is given under its table.</p>"#;

pub(super) fn page(reports: &[(String, Report)]) -> Result<String, fmt::Error> {
    let mut html = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>stiffkit: five texts, recomputed</title>\n<style>\n{}</style>\n{INTRODUCTION}\n",
        include_str!("page.css")
    );
    contents(&mut html, reports)?;
    for (slug, report) in reports {
        writeln!(html, "<h2 id=\"{slug}\">{}</h2>", escape(&report.title))?;
        writeln!(html, "<p class=\"citation\">{}</p>", escape(&report.citation))?;
        for item in &report.items {
            match item {
                Item::Note(text) => writeln!(html, "<p>{}</p>", escape(text))?,
                Item::Table(item) => table(&mut html, item)?,
                Item::Figure(figure) => {
                    let (svg, caption) = (&figure.svg, escape(&figure.caption));
                    writeln!(html, "<figure>{svg}<figcaption>{caption}</figcaption></figure>")?;
                }
            }
        }
    }
    Ok(html + "</html>\n")
}

fn contents(html: &mut String, reports: &[(String, Report)]) -> fmt::Result {
    html.push_str("<div class=\"scroll\"><table><tr><th>Text<th>Agrees<th>Misprint");
    html.push_str("<th>Not reproducible<th>Unexplained\n");
    for (slug, report) in reports {
        let Tally { agrees, misprints, not_reproducible, unexplained } = report.tally();
        write!(html, "<tr><th><a href=\"#{slug}\">{}</a>", escape(&report.title))?;
        writeln!(html, "<td>{agrees}<td>{misprints}<td>{not_reproducible}<td>{unexplained}")?;
    }
    writeln!(html, "</table></div>")
}

fn table(html: &mut String, table: &Table) -> fmt::Result {
    let cells = &table.cells;
    let columns = distinct(cells.iter().map(|cell| &cell.column));
    let causes = distinct(cells.iter().map(Cell::verdict).filter(|v| v.reason().is_some()));
    writeln!(html, "<h3>{}</h3>\n<p>{}</p>", escape(&table.title), escape(&table.caption))?;
    html.push_str("<div class=\"scroll\"><table><tr><th>");
    columns.iter().try_for_each(|column| {
        write!(html, "<th>{}", escape(column).replace(" = ", "&nbsp;=&nbsp;"))
    })?;
    for row in distinct(cells.iter().map(|cell| &cell.row)) {
        write!(html, "\n<tr><th>{}", escape(row))?;
        for &column in &columns {
            match cells.iter().find(|cell| cell.row == *row && cell.column == *column) {
                Some(cell) => entry(html, cell, &causes)?,
                None => html.push_str("<td>"),
            }
        }
    }
    html.push_str("\n</table></div>\n<ol class=\"causes\">\n");
    for &cause in &causes {
        let reason = escape(cause.reason().unwrap_or_default());
        writeln!(html, "<li><span class=\"{}\">{}</span> {reason}", class(cause), cause.label())?;
    }
    writeln!(html, "</ol>")
}

fn entry(html: &mut String, cell: &Cell, causes: &[Verdict]) -> fmt::Result {
    let (verdict, computed) = (cell.verdict(), escape(&cell.shown()));
    if verdict == Verdict::Unprinted {
        return write!(html, "<td>{computed}");
    }
    let mark = match causes.iter().position(|&cause| cause == verdict) {
        Some(index) => ('a'..='z').cycle().nth(index).unwrap_or_default(),
        None if verdict == Verdict::Agrees => '✓',
        None => '✗',
    };
    let (title, printed) = (escape(&verdict.to_string()), escape(cell.printed_text()));
    write!(html, "<td class=\"{}\" title=\"{title}\">", class(verdict))?;
    write!(html, "<span class=\"printed\">{printed}</span>{computed}<sup>{mark}</sup>")
}

fn class(verdict: Verdict) -> String {
    verdict.label().replace(' ', "-")
}

/// Each item once, in the order of first appearance.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
