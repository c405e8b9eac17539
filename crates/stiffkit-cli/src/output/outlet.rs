//! Lines on their way to a destination, gathered into large writes beside a progress bar.

use super::destination::Destination;
use super::progress::Progress;
use crate::fault::Fault;

/// The bytes that are gathered for one write.
const CHUNK: usize = 1 << 16;

pub(crate) struct Outlet {
    destination: Destination,
    pending: Vec<u8>,
    /// Whether there is more than a header.
    has_lines: bool,
    pub(crate) progress: Progress,
    /// The first write that failed. Later lines are dropped.
    fault: Option<Fault>,
}

impl Outlet {
    pub(crate) fn new(destination: Destination) -> Self {
        Self {
            destination,
            pending: Vec::new(),
            has_lines: false,
            progress: Progress::new(),
            fault: None,
        }
    }

    /// Takes a header, which waits for the first rows: a file stays as it is until work has begun.
    pub(crate) fn start(&mut self, header: &[u8]) {
        self.pending.extend(header);
    }

    /// Takes the lines that `write` appends. They must be whole, since any may be the last.
    pub(crate) fn add(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.pending);
        self.has_lines = true;
        if self.pending.len() >= CHUNK {
            self.flush();
        }
    }

    pub(crate) fn flush(&mut self) {
        if !self.has_lines {
            return;
        }
        if self.fault.is_none() && !self.pending.is_empty() {
            self.fault = self.progress.suspend(|| self.destination.write(&self.pending)).err();
        }
        self.pending.clear();
    }

    pub(crate) fn fail(&mut self, fault: Fault) {
        self.fault.get_or_insert(fault);
    }

    pub(crate) fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    pub(crate) fn close(mut self) -> Result<(), Fault> {
        self.has_lines = true;
        self.flush();
        self.fault.map_or(Ok(()), Err)
    }
}
