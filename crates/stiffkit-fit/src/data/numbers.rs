//! Numbers as they are written in several countries.
//!
//! `1,234` and `1.234` each have two readings. The other numbers of the table decide which mark is
//! its decimal one.

/// What programs and people write for a missing value, in lower case.
const MISSING: [&str; 11] =
    ["", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "\u{2013}", "\u{2014}"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Point,
    Comma,
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// The finite number in a cell with this decimal mark. The other mark, a space or an apostrophe may
/// set off thousands.
pub(super) fn read(cell: &str, mark: Mark) -> Option<f64> {
    let (decimal, other) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let is_grouping = |c: char| c == other || c.is_whitespace() || matches!(c, '\'' | '\u{2019}');
    let cell = cell.replace(['\u{2212}', '\u{2013}'], "-");
    let unsigned = cell.strip_prefix(['+', '-']).unwrap_or(&cell);
    let end = unsigned.find(|c: char| !c.is_ascii_digit() && !is_grouping(c));
    let (whole, rest) = unsigned.split_at(end.unwrap_or(unsigned.len()));
    let groups: Vec<_> = whole.split(is_grouping).collect();
    let are_thousands = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && (rest.is_empty() || rest.starts_with(decimal));
    if (groups.len() > 1 && !are_thousands) || rest.contains(other) {
        return None;
    }
    let sign = &cell[..cell.len() - unsigned.len()];
    let rest = rest.replace(decimal, ".").replace(['d', 'D'], "e");
    let is_signed_twice = whole.is_empty() && rest.starts_with(['+', '-']);
    format!("{sign}{}{rest}", groups.concat())
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && !is_signed_twice)
}

/// The mark that a cell needs, if it is a number with one and not with the other.
pub(super) fn needed(cell: &str) -> Option<Mark> {
    if !cell.contains(['.', ',']) {
        return None;
    }
    match (read(cell, Mark::Point), read(cell, Mark::Comma)) {
        (Some(_), None) => Some(Mark::Point),
        (None, Some(_)) => Some(Mark::Comma),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_its_readings() {
        for (cell, with_point, with_comma) in [
            ("1.5", Some(1.5), None),
            ("\u{2212},5E-1", None, Some(-0.05)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1.234,5", None, Some(1234.5)),
            ("1.234e3", Some(1234.0), None),
            ("12\u{a0}345", Some(12345.0), Some(12345.0)),
            ("1.0D+02", Some(100.0), None),
            ("1 2", None, None),
            ("1e999", None, None),
            ("inf", None, None),
            ("--1", None, None),
            ("1.2.2024", None, None),
        ] {
            assert_eq!(
                [Mark::Point, Mark::Comma].map(|mark| read(cell, mark)),
                [with_point, with_comma],
                "{cell}"
            );
        }
    }
}
