//! A parallel map that hands its results over in order, in bounded memory.
//!
//! Workers draw chunks of items, and whichever finishes the oldest chunk delivers. None ever
//! waits for another: one that finds the window full retires, and is hired again once there is
//! room. So neither a panic nor a use of rayon inside the work can leave a thread blocked.

use std::collections::VecDeque;
use std::iter::Fuse;
use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rayon::Scope;

/// Chunks grow until they take about this long, so that the lock is seldom contended.
const CHUNK_TIME: Duration = Duration::from_micros(200);

struct Line<I, T, S, B> {
    items: Fuse<I>,
    /// The chunks begun and not yet delivered, with the results of those that are finished.
    chunks: VecDeque<Option<Vec<T>>>,
    /// The number of the first of `chunks`.
    first: usize,
    /// How many more items may be begun.
    room: usize,
    retired: usize,
    /// Taken by the worker that is delivering.
    sink: Option<S>,
    flow: ControlFlow<B>,
}

struct Job<I, T, S, B, H> {
    line: Mutex<Line<I, T, S, B>>,
    /// Makes a worker's function. That need not be `Send`.
    hire: H,
    largest_chunk: usize,
}

pub(super) fn map<I: Iterator + Send, T: Send, B: Send, W: FnMut(I::Item) -> T>(
    items: I,
    window: usize,
    hire: impl Fn() -> W + Sync,
    sink: impl FnMut(T) -> ControlFlow<B> + Send,
) -> ControlFlow<B> {
    let threads = rayon::current_num_threads();
    let line = Mutex::new(Line {
        items: items.fuse(),
        chunks: VecDeque::new(),
        first: 0,
        room: window,
        retired: 0,
        sink: Some(sink),
        flow: ControlFlow::Continue(()),
    });
    let job = Job { line, hire, largest_chunk: (window / (8 * threads)).clamp(1, 64) };
    rayon::scope(|scope| job.spawn(scope, threads));
    job.line.into_inner().unwrap_or_else(PoisonError::into_inner).flow
}

impl<I, T, S, B, H, W> Job<I, T, S, B, H>
where
    I: Iterator + Send,
    T: Send,
    S: FnMut(T) -> ControlFlow<B> + Send,
    B: Send,
    H: Fn() -> W + Sync,
    W: FnMut(I::Item) -> T,
{
    fn spawn<'s>(&'s self, scope: &Scope<'s>, workers: usize) {
        (0..workers).for_each(|_| scope.spawn(|scope| self.work(scope)));
    }

    fn work<'s>(&'s self, scope: &Scope<'s>) {
        let (mut worker, mut items, mut size) = (None, Vec::new(), 1);
        while let Some(number) = self.draw(size, &mut items) {
            let (worker, began) = (worker.get_or_insert_with(&self.hire), Instant::now());
            let results = items.drain(..).map(worker).collect();
            size = if began.elapsed() < CHUNK_TIME {
                (2 * size).min(self.largest_chunk)
            } else {
                size.div_ceil(2)
            };
            self.spawn(scope, self.deliver(number, results));
        }
    }

    /// Begins a chunk and returns its number, unless the worker is to retire.
    fn draw(&self, size: usize, items: &mut Vec<I::Item>) -> Option<usize> {
        let mut line = self.lock();
        let size = if line.flow.is_continue() { size.min(line.room) } else { 0 };
        items.extend(line.items.by_ref().take(size));
        if items.is_empty() {
            line.retired += usize::from(line.room == 0);
            return None;
        }
        line.room -= items.len();
        line.chunks.push_back(None);
        Some(line.first + line.chunks.len() - 1)
    }

    /// Files a chunk's results and delivers what is due. Returns how many workers to hire again.
    fn deliver(&self, number: usize, results: Vec<T>) -> usize {
        let mut line = self.lock();
        let place = number - line.first;
        line.chunks[place] = Some(results);
        let Some(mut sink) = line.sink.take() else { return 0 };
        while let Some(results) = line.chunks.front_mut().and_then(Option::take) {
            drop(line);
            let (count, flow) = (results.len(), results.into_iter().try_for_each(&mut sink));
            line = self.lock();
            if flow.is_break() {
                line.flow = flow;
                return 0;
            }
            line.chunks.pop_front();
            line.first += 1;
            line.room += count;
        }
        line.sink = Some(sink);
        if line.room > 0 { std::mem::take(&mut line.retired) } else { 0 }
    }

    /// The scope passes a panic on once the other workers have filled the window.
    fn lock(&self) -> MutexGuard<'_, Line<I, T, S, B>> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
