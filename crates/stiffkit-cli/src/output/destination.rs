//! Standard output, or a file that is not harmed before there is something to write.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use crate::fault::{Fault, Message};

pub(crate) fn print(bytes: &[u8]) -> Result<(), Fault> {
    Destination::Stdout.write(bytes)
}

/// Where results go. A file is opened at once, so that a bad path is found before any work, but
/// keeps its contents until the first write.
pub(crate) enum Destination {
    Stdout,
    File { path: PathBuf, file: File, state: FileState },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileState {
    Created,
    Untouched,
    Written,
}

impl Destination {
    /// Opens a file, unless it is one of the `others` that the command uses.
    pub(crate) fn open(path: &Path, others: &[&Path]) -> Result<Self, Message> {
        if path == Path::new("-") {
            return Ok(Self::Stdout);
        }
        if path.is_file() && others.iter().any(|other| is_same_file(path, other)) {
            return Err(cannot_write(path, "the command already uses this file"));
        }
        let state =
            if path.symlink_metadata().is_ok() { FileState::Untouched } else { FileState::Created };
        let file = File::options().write(true).create(true).truncate(false).open(path);
        Ok(Self::File {
            path: path.into(),
            file: file.map_err(|error| cannot_write(path, error))?,
            state,
        })
    }

    /// Keeps the first bytes of a file, and writes on after them.
    pub(crate) fn keep(&mut self, bytes: u64) -> Result<(), Message> {
        let Self::File { path, file, state } = self else { return Ok(()) };
        *state = FileState::Written;
        let outcome = file.set_len(bytes).and_then(|()| file.seek(io::SeekFrom::End(0)));
        outcome.map(drop).map_err(|error| cannot_write(path, error))
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.try_write(bytes).map_err(|error| match (error.kind(), &*self) {
            (io::ErrorKind::BrokenPipe, _) => Fault::ClosedPipe,
            (_, Self::Stdout) => {
                Fault::Failed(Message::new(format!("cannot write the output: {error}")))
            }
            (_, Self::File { path, .. }) => Fault::Failed(cannot_write(path, error)),
        })
    }

    fn try_write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Self::File { file, state, .. } = self else {
            return io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
        };
        if std::mem::replace(state, FileState::Written) == FileState::Untouched
            && file.metadata()?.is_file()
        {
            file.set_len(0)?;
        }
        file.write_all(bytes)
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if let Self::File { path, state: FileState::Created, .. } = self {
            let _ = fs::remove_file(path);
        }
    }
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> Message {
    Message::new(format!("cannot write {}: {cause}", path.display()))
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
