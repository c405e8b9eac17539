//! A parallel map that hands its results over in order, in bounded memory.
//!
//! Workers draw chunks of items, and whichever finishes the oldest chunk delivers. The lock
//! guards the bookkeeping alone: the caller's iterator and sink are taken out before they run. A
//! worker that finds the window full, or the iterator away for long, retires and is hired again
//! later. So neither a panic nor a use of rayon in the caller's code can leave a thread blocked.

use std::collections::VecDeque;
use std::iter::Fuse;
use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rayon::Scope;

/// Chunks grow until they take about this long, so that the lock is seldom contended.
const CHUNK_TIME: Duration = Duration::from_micros(200);

struct Line<I, T, S, B> {
    /// Taken by the worker that is drawing.
    items: Option<Fuse<I>>,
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

impl<I, T, S, B> Line<I, T, S, B> {
    /// How many retired workers would now find something to do.
    fn rehire(&mut self) -> usize {
        if self.room > 0 && self.items.is_some() { std::mem::take(&mut self.retired) } else { 0 }
    }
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
        items: Some(items.fuse()),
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
        while let Some(number) = self.draw(scope, size, &mut items) {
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
    fn draw<'s>(
        &'s self,
        scope: &Scope<'s>,
        size: usize,
        items: &mut Vec<I::Item>,
    ) -> Option<usize> {
        let (mut line, began) = (self.lock(), Instant::now());
        // Most iterators are back at once, and a new worker would have to build its solver.
        while line.items.is_none() && began.elapsed() < CHUNK_TIME {
            drop(line);
            std::thread::yield_now();
            line = self.lock();
        }
        let size = if line.flow.is_continue() { size.min(line.room) } else { 0 };
        let Some(mut source) = line.items.take_if(|_| size > 0) else {
            line.retired += 1;
            return None;
        };
        drop(line);
        items.extend(source.by_ref().take(size));
        line = self.lock();
        line.items = Some(source);
        if items.is_empty() {
            return None;
        }
        line.room -= items.len();
        line.chunks.push_back(None);
        let (number, rehired) = (line.first + line.chunks.len() - 1, line.rehire());
        drop(line);
        self.spawn(scope, rehired);
        Some(number)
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
        line.rehire()
    }

    /// The scope passes a panic on once the other workers have filled the window.
    fn lock(&self) -> MutexGuard<'_, Line<I, T, S, B>> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn results_are_delivered_while_the_iterator_waits() {
        let patience = Duration::from_secs(30);
        let ((drawing, is_drawing), (delivered, is_delivered)) = (channel(), channel());
        // The first item is finished only once the second is being drawn, which waits for it.
        let items = (0..2).inspect(move |&item| {
            if item == 1 {
                drawing.send(()).unwrap();
                is_delivered.recv_timeout(patience).expect("the first result is held up");
            }
        });
        let is_drawing = Mutex::new(is_drawing);
        let work = |item| {
            if item == 0 {
                is_drawing.lock().unwrap().recv_timeout(patience).unwrap();
            }
            item
        };
        let mut results = Vec::new();
        let sink = |item| {
            results.push(item);
            let _ = delivered.send(());
            ControlFlow::<()>::Continue(())
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        assert!(pool.install(|| map(items, 8, || work, sink)).is_continue());
        assert_eq!(results, [0, 1]);
    }
}
