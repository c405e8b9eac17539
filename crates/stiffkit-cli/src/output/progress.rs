//! A progress bar that appears only on a terminal, and only once a run has taken a while.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

const DELAY: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(100);
const LENGTH: u64 = 1000;

pub(crate) struct Progress {
    bar: Option<ProgressBar>,
    due: Instant,
}

impl Progress {
    pub(crate) fn new() -> Self {
        Self { bar: None, due: Instant::now() + DELAY }
    }

    /// Shows the fraction done, if an update is due.
    pub(crate) fn update(&mut self, fraction: f64, note: impl FnOnce() -> String) {
        let now = Instant::now();
        if now < self.due {
            return;
        }
        self.due = now + INTERVAL;
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{bar:40} {percent:>3}%  {msg}");
            ProgressBar::with_draw_target(Some(LENGTH), ProgressDrawTarget::stderr())
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_finish(ProgressFinish::AndClear)
        });
        bar.set_position((fraction * LENGTH as f64) as u64);
        bar.set_message(note());
    }

    /// Takes the bar off the terminal while something else is written.
    pub(crate) fn suspend<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}
