//! Reads numbers, formulas and tableaux from text.

mod expression;
mod formula;
mod lexer;
mod tableau;

use std::str::FromStr;

use crate::{Error, Limit, Number};
use expression::{Parser, Tally};

/// Replaces the characters that pasting brings in, one for one, so that columns stay in place.
fn plain(text: &str) -> Result<String, Error> {
    Limit::TextLength.check(text.len())?;
    let replace = |c| match c {
        '\u{2212}' | '\u{2010}'..='\u{2014}' => '-',
        '\u{00d7}' | '\u{00b7}' | '\u{22c5}' => '*',
        '\u{2032}' | '\u{2019}' => '\'',
        '\u{201c}' | '\u{201d}' => '"',
        '\u{feff}' | '\u{00a0}' | '\u{2009}' | '\u{202f}' => ' ',
        other => other,
    };
    Ok(text.chars().map(replace).collect())
}

impl FromStr for Number {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut tally = Tally::default();
        Parser::new(&plain(text)?, &mut tally)
            .whole_number()
            .map_err(|(error, index)| error.at(text, index))
    }
}
