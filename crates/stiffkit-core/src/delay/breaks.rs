//! The times at which the solution is not smooth. Each comes back, one derivative smoother, when a
//! delay reaches it.

/// Jumps in higher derivatives than this are left to the error control.
const HIGHEST_ORDER: u32 = 6;
/// With many delays the breaks multiply. Lower orders are followed then, so that one break has
/// about this many descendants at most.
const MOST_DESCENDANTS: f64 = 100.0;

#[derive(Debug, Clone, Copy)]
struct Break {
    t: f64,
    /// The lowest derivative that jumps. The value itself is 0.
    order: u32,
}

#[derive(Debug, Default)]
pub(super) struct Breaks {
    all: Vec<Break>,
    highest_order: u32,
}

impl Breaks {
    pub(super) fn new(delays: usize) -> Self {
        // The sums of up to k of so many delays number (delays + k) choose k.
        let sums = |k: u32| (1..=k).map(|j| 1.0 + delays as f64 / f64::from(j)).product::<f64>();
        let affordable = (2..=HIGHEST_ORDER).take_while(|&order| sums(order) <= MOST_DESCENDANTS);
        Self { all: Vec::new(), highest_order: affordable.last().unwrap_or(1) }
    }

    pub(super) fn clear(&mut self) {
        self.all.clear();
    }

    /// Notes a break at the latest time so far.
    pub(super) fn add(&mut self, t: f64, order: u32) {
        match self.all.last_mut() {
            Some(last) if last.t == t => last.order = last.order.min(order),
            _ if order <= self.highest_order => self.all.push(Break { t, order }),
            _ => {}
        }
    }

    /// The last break at or before `t`, or else minus infinity.
    pub(super) fn latest(&self, t: f64) -> f64 {
        self.all[..self.count_up_to(t)].last().map_or(f64::NEG_INFINITY, |found| found.t)
    }

    /// The first break after `t`, or else infinity.
    pub(super) fn next(&self, t: f64) -> f64 {
        self.all.get(self.count_up_to(t)).map_or(f64::INFINITY, |found| found.t)
    }

    /// The lowest order of those after the earlier time, up to the later one.
    pub(super) fn lowest_order(&self, a: f64, b: f64) -> Option<u32> {
        let between = self.count_up_to(a.min(b))..self.count_up_to(a.max(b));
        self.all[between].iter().map(|found| found.order).min()
    }

    /// As the history does, and keeping the last one before `t`.
    pub(super) fn forget_before(&mut self, t: f64) {
        let stale = self.count_up_to(t).saturating_sub(1);
        if 2 * stale > self.all.len() {
            self.all.drain(..stale);
        }
    }

    fn count_up_to(&self, t: f64) -> usize {
        self.all.partition_point(|found| found.t <= t)
    }
}
