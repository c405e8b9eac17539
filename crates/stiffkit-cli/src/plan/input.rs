//! Reading the files that the user names.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use stiffkit::model::{Limit, decode};

use crate::fault::{Message, Source};

/// Reads a text in any common encoding, from standard input if the path is `-`.
pub(super) fn read(path: &Path) -> Result<Source, Message> {
    let (mut bytes, most) = (Vec::new(), Limit::TextLength.maximum() as u64 + 1);
    let (origin, outcome) = if path == Path::new("-") {
        ("standard input".into(), io::stdin().take(most).read_to_end(&mut bytes))
    } else {
        let outcome = File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes));
        (path.display().to_string(), outcome)
    };
    outcome.map_err(|error| Message::new(format!("cannot read {origin}: {error}")))?;
    Limit::TextLength.check(bytes.len()).map_err(|error| Message::new(error).about(&origin))?;
    Ok(Source { origin, text: decode(&bytes) })
}
