//! Text to rows of cells. The header is the first line that names the time, and shows the separator.

use crate::Error;

/// The lines with any text that may precede the header.
const MOST_TITLES: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Separator {
    Byte(u8),
    Spaces,
}

impl Separator {
    fn occurs_in(self, line: &str) -> bool {
        match self {
            Self::Byte(byte) => line.as_bytes().contains(&byte),
            Self::Spaces => true,
        }
    }
}

const SEPARATORS: [Separator; 5] = [
    Separator::Byte(b'\t'),
    Separator::Byte(b';'),
    Separator::Byte(b','),
    Separator::Byte(b'|'),
    Separator::Spaces,
];

/// The cells of a row, without the empty ones at its end, and the line on which it begins.
pub(super) type Row = (usize, Vec<String>);

/// A name without a unit in brackets after it, as in `time (h)` or `x [mM]`.
pub(crate) fn without_unit(name: &str) -> &str {
    let opening = match name.chars().next_back() {
        Some(')') => name.rfind(" ("),
        Some(']') => name.rfind('['),
        _ => None,
    };
    opening.map_or(name, |at| name[..at].trim_end())
}

/// The column of the time. A `T` beside another candidate is more likely a temperature.
pub(super) fn time_column(names: &[impl AsRef<str>]) -> Option<usize> {
    let bare = |k: usize| without_unit(names[k].as_ref()).split('(').next().unwrap_or_default();
    let find = |is_time: fn(&str) -> bool| {
        (0..names.len()).find(|&k| is_time(bare(k)) && !names[k].as_ref().ends_with("(0)"))
    };
    find(|name| name.eq_ignore_ascii_case("time"))
        .or_else(|| find(|name| name == "t"))
        .or_else(|| find(|name| name == "T"))
}

fn cleaned(cell: &str) -> String {
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    let cell = cell.trim_matches(is_blank);
    let inside = |mark: char| cell.strip_prefix(mark)?.strip_suffix(mark);
    inside('"').or_else(|| inside('\'')).unwrap_or(cell).trim_matches(is_blank).into()
}

fn rows<'t>(
    text: &'t str,
    separator: Separator,
    first_line: usize,
) -> impl Iterator<Item = Row> + 't {
    let all: Box<dyn Iterator<Item = Row> + 't> = match separator {
        Separator::Spaces => Box::new(
            (first_line..)
                .zip(text.lines().map(|line| line.split_whitespace().map(cleaned).collect())),
        ),
        Separator::Byte(byte) => {
            let reader = csv::ReaderBuilder::new()
                .has_headers(false)
                .flexible(true)
                .delimiter(byte)
                .from_reader(text.as_bytes());
            // Text in memory that is cut at ASCII marks gives no errors.
            Box::new(reader.into_records().flatten().map(move |record| {
                let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte()));
                let blank = text.as_bytes()[byte as usize..]
                    .iter()
                    .take_while(|&&byte| byte == b'\n')
                    .count();
                (first_line + line as usize - 1 + blank, record.iter().map(cleaned).collect())
            }))
        }
    };
    all.filter_map(|(line, mut cells)| {
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some((line, cells))
    })
}

/// The header and the rows after it, without empty ones and comments. Lines end in `\n`.
pub(super) fn split(text: &str) -> Result<(Row, impl Iterator<Item = Row>), Error> {
    let mut offset = 0;
    let lines = (1..).zip(text.split_inclusive('\n')).map(|(number, line)| {
        offset += line.len();
        (number, line, offset)
    });
    let lines: Vec<_> = lines
        .filter(|(_, line, _)| line.contains(char::is_alphanumeric))
        .take(MOST_TITLES + 1)
        .collect();
    // A title may have the word "time" in it. The header is the last candidate before any numbers.
    let is_numbers = |line: &str| {
        line.trim_start_matches(|c: char| c.is_whitespace() || "\"',;|+-.".contains(c))
            .starts_with(|c: char| c.is_ascii_digit())
            && !line.contains(|c: char| c.is_alphabetic() && !"eE".contains(c))
    };
    let titles = lines
        .iter()
        .position(|(_, line, _)| is_numbers(line))
        .map_or(&lines[..], |first| &lines[..first]);
    let header = |separators: &[Separator], &(number, line, end): &(usize, &str, usize)| {
        // Setting up a reader takes far longer than reading a line.
        separators.iter().filter(|separator| separator.occurs_in(line)).find_map(|&separator| {
            let (_, names) = rows(line.trim_start_matches('#'), separator, number).next()?;
            (names.len() > 1 && time_column(&names).is_some())
                .then_some((number, names, separator, end))
        })
    };
    let (marks, spaces) = SEPARATORS.split_at(SEPARATORS.len() - 1);
    let found = [(titles, marks), (&lines, marks), (titles, spaces)]
        .into_iter()
        .enumerate()
        .find_map(|(k, (lines, separators))| {
            let mut all = lines.iter().filter_map(|line| header(separators, line));
            if k == 1 { all.next() } else { all.next_back() }
        });
    let Some((number, names, separator, end)) = found else {
        return Err(Error::data(
            None,
            match lines.is_empty() {
                true => "there are no data",
                false => {
                    "no header was found; it needs a column named `t` or `time`, and at least one other"
                }
            },
        ));
    };
    let is_comment = |cells: &[String]| cells[0].starts_with('#') && cells[0] != "#N/A";
    Ok((
        (number, names),
        rows(&text[end..], separator, number + 1).filter(move |(_, cells)| !is_comment(cells)),
    ))
}
