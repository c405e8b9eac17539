//! Standard output, or a file that is not harmed before something has been written in its place.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::fault::{Fault, Message};

pub(crate) fn print(bytes: &[u8]) -> Result<(), Fault> {
    Destination::Stdout.write(bytes)
}

/// Where results go. A file is tried at once, so that a bad path is found before any work, but is
/// neither made nor changed until the first write.
pub(crate) enum Destination {
    Stdout,
    File { path: PathBuf, state: FileState },
}

pub(crate) enum FileState {
    Absent,
    /// A regular file with its old contents.
    Untouched(File),
    Written(File),
}

impl Destination {
    /// Opens a file, unless it is one of the `others` that the command uses.
    pub(crate) fn open(path: &Path, others: &[&Path]) -> Result<Self, Message> {
        if path == Path::new("-") {
            return Ok(Self::Stdout);
        }
        let is_new = !path.exists();
        let file = create(path).map_err(|error| cannot_write(path, error))?;
        let is_regular = path.is_file();
        let is_used = is_regular && others.iter().any(|other| is_same_file(path, other));
        let state = match (is_new, is_regular) {
            (true, _) => {
                drop(file);
                remove(path);
                FileState::Absent
            }
            (false, true) => FileState::Untouched(file),
            (false, false) => FileState::Written(file),
        };
        if is_used {
            return Err(cannot_write(path, "the command already uses this file"));
        }
        Ok(Self::File { path: path.into(), state })
    }

    /// Keeps the first bytes of a file, and writes on after them.
    pub(crate) fn keep(&mut self, bytes: u64) -> Result<(), Message> {
        let Self::File { path, state } = self else { return Ok(()) };
        let outcome = create(path).and_then(|mut file| cut(&mut file, bytes).map(|()| file));
        *state = FileState::Written(outcome.map_err(|error| cannot_write(path, error))?);
        Ok(())
    }

    /// Writes whole lines. If that fails, a file ends with the last one that fitted, or keeps its
    /// old contents if these were the first.
    pub(crate) fn write(&mut self, lines: &[u8]) -> Result<(), Fault> {
        self.try_write(lines).map_err(|error| match (error.kind(), &*self) {
            (io::ErrorKind::BrokenPipe, _) => Fault::ClosedPipe,
            (_, Self::Stdout) => {
                Fault::Failed(Message::new(format!("cannot write the output: {error}")))
            }
            (_, Self::File { path, .. }) => Fault::Failed(cannot_write(path, error)),
        })
    }

    /// Writes all that a file is to hold, or leaves things as they were.
    pub(crate) fn write_whole(mut self, bytes: &[u8]) -> Result<(), Fault> {
        let new = match &self {
            Self::File { path, state: FileState::Absent } => Some(path.clone()),
            _ => None,
        };
        let outcome = self.write(bytes);
        drop(self);
        new.iter().filter(|_| outcome.is_err()).for_each(|path| remove(path));
        outcome
    }

    fn try_write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Self::File { path, state } = self else {
            return io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
        };
        match state {
            FileState::Absent => {
                *state = FileState::Written(create(path)?);
                self.try_write(bytes)
            }
            FileState::Untouched(file) => {
                replace(path, file, bytes)?;
                *state = FileState::Written(file.try_clone()?);
                Ok(())
            }
            FileState::Written(file) => append(file, bytes),
        }
    }
}

fn create(path: &Path) -> io::Result<File> {
    File::options().write(true).create(true).truncate(false).open(path)
}

/// Removes a file, and not a link to it.
fn remove(path: &Path) {
    let _ = path.canonicalize().and_then(fs::remove_file);
}

fn cut(file: &mut File, length: u64) -> io::Result<()> {
    file.set_len(length).and_then(|()| file.seek(SeekFrom::End(0))).map(drop)
}

/// Writes over the old contents, and puts them back if that fails. Unlike a renamed copy, this
/// keeps links and permissions, and needs no room for both.
fn replace(path: &Path, file: &mut File, bytes: &[u8]) -> io::Result<()> {
    let (length, mut old) = (file.metadata()?.len(), Vec::new());
    // A file that may not be read can still be written.
    let _ = File::open(path).and_then(|file| file.take(bytes.len() as u64).read_to_end(&mut old));
    file.write_all(bytes).inspect_err(|_| {
        let _ =
            file.set_len(length).and_then(|()| file.rewind()).and_then(|()| file.write_all(&old));
    })?;
    cut(file, bytes.len() as u64)
}

/// A line that is cut short could be read as other numbers, so it is taken back.
fn append(file: &mut File, lines: &[u8]) -> io::Result<()> {
    let start = file.stream_position();
    file.write_all(lines).inspect_err(|_| {
        if let (Ok(start), Ok(end)) = (start, file.stream_position()) {
            let written = &lines[..lines.len().min(end.saturating_sub(start) as usize)];
            let whole = written.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
            let _ = cut(file, start + whole as u64);
        }
    })
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> Message {
    Message::new(format!("cannot write {}: {cause}", path.display()))
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
