//! A sweep over MPI ranks.
//!
//! The first rank announces a round of members. Each rank solves every so-manyth of them on its
//! threads, and the first gathers the rows and writes them in order. Only main threads call MPI.

use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;

use super::launcher::Company;
use super::plan::{Plan, Row};
use super::sink::Sink;
use crate::args::SweepArgs;
use crate::fault::{Fault, Message};
use crate::output::Gatherer;

/// Rounds grow until they take about this long.
const ROUND_TIME: Duration = Duration::from_secs(1);
/// The fewest members of a round for each thread, so that uneven ones even out.
const FEWEST_PER_THREAD: u64 = 4;

pub(super) fn run(args: &SweepArgs, company: Company) -> Result<(), Fault> {
    let (universe, granted) = mpi::initialize_with_threading(Threading::Funneled)
        .ok_or_else(|| Message::new("cannot start MPI"))?;
    let cluster = Cluster(universe.world());
    if cluster.0.size() == 1 && company == Company::Several {
        let message = Message::new("several ranks were started, but MPI does not connect them");
        return Err(message.help(["use the `mpirun` of the MPI that this was built with"]).into());
    }
    let prepared = allows_threads(granted).and_then(|()| Plan::new(args)).and_then(|plan| {
        let sink = (cluster.0.rank() == 0).then(|| Sink::open(args, &plan)).transpose()?;
        Ok((plan, sink))
    });
    // No rank may leave alone, or the others would wait for ever. The first that failed says why.
    let mut ready = vec![0_u8; cluster.0.size() as usize];
    cluster.0.all_gather_into(&u8::from(prepared.is_ok()), &mut ready[..]);
    match (prepared, ready.iter().position(|&ready| ready == 0)) {
        (Ok((plan, Some(sink))), None) => cluster.lead(&plan, sink),
        (Ok((plan, None)), None) => {
            while cluster.round(&plan, 0..0).is_some() {}
            Ok(())
        }
        (Err(message), Some(0)) if cluster.0.rank() == 0 => Err(message.into()),
        (Err(message), Some(rank)) if cluster.0.rank() as usize == rank => {
            let help = ["every rank must be able to read the model and method files"];
            Err(message.about(&format!("rank {rank}")).help(help).into())
        }
        _ => Ok(()),
    }
}

/// At the lowest level a process may have no second thread, even one that never calls MPI.
fn allows_threads(granted: Threading) -> Result<(), Message> {
    if granted >= Threading::Funneled {
        return Ok(());
    }
    Err(Message::new("this MPI library allows no threads, which a sweep needs")
        .help(["use one that grants MPI_THREAD_FUNNELED"]))
}

struct Cluster(SimpleCommunicator);

impl Cluster {
    fn lead(&self, plan: &Plan<'_>, mut sink: Sink) -> Result<(), Fault> {
        let threads = self.0.size() as u64 * stiffkit::rayon::current_num_threads() as u64;
        let fewest = FEWEST_PER_THREAD * threads;
        let (mut size, mut end) = (fewest, plan.grid.len);
        loop {
            let (start, began) = (sink.next_member(), Instant::now());
            let Some(rows) = self.round(plan, start..end.min(start + size)) else { break };
            if rows.into_iter().try_for_each(|row| sink.row(row)).is_break() {
                end = 0;
            }
            sink.flush();
            size = if began.elapsed() < ROUND_TIME { 2 * size } else { size / 2 };
            size = size.min(plan.window() as u64).max(fewest);
        }
        sink.close()
    }

    /// Solves the members that the first rank names, and returns their rows there. A round
    /// without members ends the sweep.
    fn round(&self, plan: &Plan<'_>, members: Range<u64>) -> Option<Vec<Row>> {
        let mut ends = [members.start, members.end];
        self.0.process_at_rank(0).broadcast_into(&mut ends[..]);
        let [start, end] = ends;
        if start >= end {
            return None;
        }
        // A row travels as two lines, of which the second is empty unless the member failed.
        let mut text = Vec::new();
        let share = (start + self.0.rank() as u64..end).step_by(self.0.size() as usize);
        let _ = plan.solve(share, |row| {
            text.extend(row.line);
            text.extend(row.error.unwrap_or_default().replace('\n', " ").bytes().chain([b'\n']));
            ControlFlow::<()>::Continue(())
        });
        let texts = self.gather(&text);
        let mut ranks: Vec<_> =
            texts.iter().map(|text| text.split_inclusive(|&byte| byte == b'\n')).collect();
        let rows = (0..ranks.len()).cycle().map_while(|rank| {
            let (line, error) = (ranks[rank].next()?, ranks[rank].next()?.trim_ascii_end());
            let error = (!error.is_empty()).then(|| String::from_utf8_lossy(error).into());
            Some(Row { line: line.into(), error })
        });
        Some(rows.collect())
    }

    /// Every rank's bytes on the first rank, and nothing elsewhere.
    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let first = self.0.process_at_rank(0);
        if self.0.rank() != 0 {
            first.send(bytes);
            return Vec::new();
        }
        let others = (1..self.0.size()).map(|rank| self.0.process_at_rank(rank).receive_vec().0);
        std::iter::once(bytes.to_vec()).chain(others).collect()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.abort(101);
        }
    }
}
