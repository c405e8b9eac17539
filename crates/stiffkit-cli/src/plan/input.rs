//! Reading the files that the user names.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use stiffkit::model::{Limit, decode};

use crate::fault::{Message, Source};

/// Reads a text in any common encoding, from standard input if the path is `-`.
pub(crate) fn read(path: &Path) -> Result<Source, Message> {
    read_up_to(path, Limit::TextLength)
}

pub(super) fn read_up_to(path: &Path, limit: Limit) -> Result<Source, Message> {
    let (origin, bytes) = if path == Path::new("-") {
        ("standard input".into(), bytes(io::stdin(), limit))
    } else {
        (path.display().to_string(), File::open(path).and_then(|file| bytes(file, limit)))
    };
    let bytes = bytes.map_err(|error| Message::new(format!("cannot read {origin}: {error}")))?;
    limit.check(bytes.len()).map_err(|error| Message::new(error).about(&origin))?;
    Ok(Source { origin, text: decode(&bytes) })
}

/// Reads a file that a model in `folder` names. With its links followed, it must lie in that folder
/// or in one of the `others`.
pub(crate) fn read_named(
    name: &str,
    folder: Option<&Path>,
    others: &[PathBuf],
) -> io::Result<String> {
    let here = Path::new(".");
    let path = here.join(folder.unwrap_or(here)).join(name).canonicalize()?;
    let mut allowed = folder.into_iter().chain(others.iter().map(PathBuf::as_path));
    if !allowed.any(|root| here.join(root).canonicalize().is_ok_and(|root| path.starts_with(root)))
    {
        return Err(io::Error::other(
            "it is not in the model's folder, or in one of `--allow-files`",
        ));
    } else if !path.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let bytes = bytes(File::open(path)?, Limit::TextLength)?;
    Limit::TextLength.check(bytes.len()).map_err(io::Error::other)?;
    Ok(decode(&bytes))
}

/// Up to one byte more than the limit.
fn bytes(reader: impl Read, limit: Limit) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(limit.maximum() as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
}
