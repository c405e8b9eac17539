//! How a solution has moved, over spells of time that grow by a constant factor.

use crate::Fate;
use crate::tolerance::Tolerance;

/// A component must come back by so many tolerances to have turned.
const TURN: f64 = 100.0;
/// It oscillates if it turns so often in a spell, with swings of this share of those in the last.
const TURNS: u32 = 40;
const UNDIMINISHED: f64 = 0.98;
/// It has grown without bound once it is this many times as large as the state began.
const EXPLOSION: f64 = 1e30;
/// It is still while it stays within so many tolerances.
const STILL: f64 = 1.0;

#[derive(Debug, Clone, Copy)]
struct Track {
    /// The least and the greatest value in this spell, and in the last.
    range: [f64; 2],
    earlier: [f64; 2],
    /// The furthest value since the last turn, and the direction towards it.
    extreme: f64,
    heading: f64,
    turns: u32,
    has_been_negative: bool,
}

pub(super) struct Motion {
    tracks: Vec<Track>,
    /// The number of components before any sensitivities.
    n: usize,
    initial_size: f64,
    pub(super) has_moved: bool,
}

fn size([low, high]: [f64; 2]) -> f64 {
    low.abs().max(high.abs())
}

impl Motion {
    pub(super) fn new(state: &[f64], n: usize) -> Self {
        let track = |&y: &f64| Track {
            range: [y, y],
            earlier: [y, y],
            extreme: y,
            heading: 1.0,
            turns: 0,
            has_been_negative: y < 0.0,
        };
        let initial_size = crate::sums::largest(&state[..n]).max(1.0);
        Self { tracks: state.iter().map(track).collect(), n, initial_size, has_moved: false }
    }

    pub(super) fn follow(&mut self, state: &[f64], tolerance: &Tolerance) {
        for (i, (track, &y)) in self.tracks.iter_mut().zip(state).enumerate() {
            track.range = [track.range[0].min(y), track.range[1].max(y)];
            track.has_been_negative |= y < -tolerance.atol[i];
            let back = track.heading * (track.extreme - y);
            if back > TURN * tolerance.allowed(i, y) {
                (track.heading, track.turns) = (-track.heading, track.turns + 1);
            } else if back > 0.0 {
                continue;
            }
            track.extreme = y;
        }
    }

    pub(super) fn begin_spell(&mut self, state: &[f64], tolerance: &Tolerance) {
        self.has_moved |= !self.is_still(tolerance);
        for (track, &y) in self.tracks.iter_mut().zip(state) {
            (track.earlier, track.range, track.turns) = (track.range, [y, y], 0);
        }
    }

    pub(super) fn may_be_negative(&self, i: usize) -> bool {
        self.tracks[i].has_been_negative
    }

    /// Whether nothing has changed in this spell, not even a sensitivity.
    pub(super) fn is_still(&self, tolerance: &Tolerance) -> bool {
        let is_still = |(i, Track { range, .. }): (usize, &Track)| {
            range[1] - range[0] <= STILL * tolerance.allowed(i, size(*range))
        };
        self.tracks.iter().enumerate().all(is_still)
    }

    pub(super) fn has_exploded(&self) -> bool {
        self.tracks[..self.n].iter().any(|track| size(track.range) > EXPLOSION * self.initial_size)
    }

    pub(super) fn oscillates(&self) -> bool {
        let swing = |[low, high]: [f64; 2]| high - low;
        let keeps_on = |track: &Track| {
            track.turns >= TURNS && swing(track.range) >= UNDIMINISHED * swing(track.earlier)
        };
        self.tracks[..self.n].iter().any(keeps_on)
    }

    /// The verdict on a run that can go no further.
    pub(super) fn fate(&self, tolerance: &Tolerance) -> Fate {
        let grows = |(i, track): (usize, &Track)| {
            let least = track.earlier[0].abs().min(track.earlier[1].abs());
            let is_outward = track.turns == 0 && track.heading * track.extreme > 0.0;
            is_outward && track.extreme.abs() - least > TURN * tolerance.allowed(i, least)
        };
        let tracks = &self.tracks[..self.n];
        if self.has_exploded() {
            Fate::Grows
        } else if tracks.iter().any(|track| track.turns >= TURNS) {
            Fate::Oscillates
        } else if tracks.iter().enumerate().any(grows) {
            Fate::Grows
        } else if self.is_still(tolerance) {
            Fate::Settles
        } else {
            Fate::Unsettled
        }
    }
}
