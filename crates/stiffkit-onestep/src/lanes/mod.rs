//! Several runs of one small problem by Rodas5P, whose ordinary steps share vector instructions.
//!
//! Each run keeps its own integrator. That takes the first and the last steps, those across an
//! output time, and any that look unusual. No lane depends on another.

mod algebra;
mod step;

use step::{Attempt, STAGES};
use stiffkit_coeffs::tables::RODAS5P;
use stiffkit_core::lanes::{LANES, MOST_IN_LANES, Stretch};
use stiffkit_core::stepper::{Controller, Size};
use stiffkit_core::{Error, InputError, Integrator, Solution};
use stiffkit_linalg::vectorised;

use crate::rodas::controller;

const EXPONENT: u32 = RODAS5P.embedded_order as u32 + 1;
/// The driver gets a step after so many attempts, and sees to its budgets.
const LONGEST_STRETCH: u64 = 256;
/// A rejection within so many steps of the last is the driver's to look into.
const CALM_STEPS: u64 = 3;
/// So is a step below this share of the time, and any that ends within so many steps of a stop.
const SHORTEST: f64 = 1e-12;
const CLEARANCE: f64 = 1.05;

/// A run that is in its lane.
struct Cruise {
    member: usize,
    stretch: Stretch,
    controller: Controller,
    until: f64,
    longest: f64,
    attempts: u64,
    /// The accepted steps before which a rejection ends the stretch.
    wary: u64,
}

impl Cruise {
    fn has_room(&self) -> bool {
        let Stretch { t, length, steps, rejected, .. } = self.stretch;
        t + CLEARANCE * length < self.until
            && length > SHORTEST * t.abs()
            && steps + rejected < self.attempts
    }
}

/// What starts the run of a member, given by its number, and what takes its result.
pub trait Members {
    /// The number of members.
    fn count(&self) -> usize;

    /// Restarts the integrator for a member.
    fn start(&self, member: usize, integrator: &mut Integrator<'_>) -> Result<(), InputError>;

    /// Takes the result of a member. They come in any order.
    fn finish(&mut self, member: usize, result: Result<Solution, Error>);
}

/// The integrators of all lanes, which must be alike and use [`Rodas5P`](crate::Rodas5P).
pub struct Convoy<'a, D> {
    integrators: Vec<Integrator<'a>>,
    cruises: [Option<Cruise>; LANES],
    attempt: Attempt<D>,
}

impl<'a, D: Size> Convoy<'a, D> {
    /// A convoy of the integrators that `make` gives, if their right side can run in lanes.
    pub fn new(make: impl Fn() -> Result<Integrator<'a>, InputError>) -> Option<Self> {
        let mut integrators = (0..LANES).map(|_| make().ok()).collect::<Option<Vec<_>>>()?;
        let count = integrators[0].parameters().len();
        let mut first = integrators[0].escort()?;
        first.system()?;
        let attempt = Attempt::new(first.ode().rtol(), first.ode().atol(), count);
        let mut convoy = Self { integrators, cruises: Default::default(), attempt };
        // A lane that is never used must still hold a state that the right side may be asked at.
        (0..LANES).for_each(|lane| convoy.load(lane));
        Some(convoy)
    }

    /// Solves all members.
    pub fn solve(&mut self, members: &mut dyn Members) {
        let mut waiting = 0..members.count();
        loop {
            for lane in 0..LANES {
                while self.cruises[lane].is_none()
                    && let Some(member) = waiting.next()
                {
                    match members.start(member, &mut self.integrators[lane]) {
                        Ok(()) => self.drive(lane, member, members),
                        Err(refusal) => members.finish(member, Err(refusal.into())),
                    }
                }
            }
            if self.cruises.iter().all(Option::is_none) {
                return;
            }
            let leaving = vectorised(
                #[inline(always)]
                || self.cruise(),
            );
            for lane in (0..LANES).filter(|&lane| leaving[lane]) {
                self.hand_back(lane, members);
            }
        }
    }

    /// Attempts steps in all lanes until some need the driver, and says which.
    #[inline(always)]
    fn cruise(&mut self) -> [bool; LANES] {
        let Self { integrators, cruises, attempt } = self;
        let mut escort = integrators[0].escort().expect("it was checked at the start");
        let mut leaving = [false; LANES];
        while !leaving.contains(&true) {
            attempt.run(escort.system().expect("it was checked at the start"));
            for (lane, cruise) in cruises.iter_mut().enumerate() {
                let Some(cruise) = cruise else { continue };
                let (stretch, h, error) =
                    (&mut cruise.stretch, attempt.h[lane], attempt.error[lane]);
                stretch.f_calls += STAGES as u64;
                if error <= 1.0 {
                    for i in 0..D::len(attempt.y.len()) {
                        attempt.y[i][lane] = attempt.next[i][lane];
                    }
                    stretch.length = h * cruise.controller.accept(h, error, EXPONENT);
                    (stretch.t, stretch.steps) = (stretch.t + h, stretch.steps + 1);
                    if attempt.motion[lane] <= 1.0 {
                        stretch.length = stretch.length.min(cruise.longest);
                    }
                } else if error.is_finite() && stretch.steps >= cruise.wary {
                    stretch.length = h * cruise.controller.reject(error, EXPONENT);
                    (stretch.rejected, cruise.wary) =
                        (stretch.rejected + 1, stretch.steps + CALM_STEPS);
                } else {
                    leaving[lane] = true;
                }
                (attempt.t[lane], attempt.h[lane]) =
                    (stretch.t, (stretch.t + stretch.length) - stretch.t);
                leaving[lane] |= !cruise.has_room();
            }
        }
        leaving
    }

    fn hand_back(&mut self, lane: usize, members: &mut dyn Members) {
        let Some(cruise) = self.cruises[lane].take() else { return };
        let mut y = [0.0; MOST_IN_LANES];
        y.iter_mut().zip(&self.attempt.y).for_each(|(y, lanes)| *y = lanes[lane]);
        self.attempt.h[lane] = 0.0;
        if let Some(mut escort) = self.integrators[lane].escort() {
            escort.skip(cruise.stretch, &y[..self.attempt.y.len()]);
        }
        self.drive(lane, cruise.member, members);
    }

    /// Lets the driver step until the run can go on in its lane, or has ended.
    fn drive(&mut self, lane: usize, member: usize, members: &mut dyn Members) {
        let integrator = &mut self.integrators[lane];
        while let Some(mut escort) = integrator.escort()
            && escort.step()
        {
            let Some(leeway) = escort.leeway() else { continue };
            let cruise = Cruise {
                member,
                stretch: Stretch { t: leeway.t, length: leeway.length, ..Stretch::default() },
                controller: controller(),
                until: leeway.until,
                longest: leeway.longest,
                attempts: leeway.attempts.min(LONGEST_STRETCH),
                wary: 0,
            };
            if cruise.has_room() {
                self.attempt
                    .sides
                    .iter_mut()
                    .zip(leeway.sides)
                    .for_each(|(all, &side)| all[lane] = side);
                self.attempt.h[lane] = (leeway.t + leeway.length) - leeway.t;
                self.cruises[lane] = Some(cruise);
                return self.load(lane);
            }
        }
        members.finish(member, integrator.solve());
    }

    fn load(&mut self, lane: usize) {
        let (Attempt { t, y, parameters: (plain, duals), .. }, run) =
            (&mut self.attempt, &self.integrators[lane]);
        t[lane] = run.t();
        y.iter_mut().zip(run.y()).for_each(|(lanes, &y)| lanes[lane] = y);
        for (k, &p) in (lane * run.parameters().len()..).zip(run.parameters()) {
            (plain[k], duals[k]) = (p, p.into());
        }
    }
}

impl<D> std::fmt::Debug for Convoy<'_, D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Convoy").field("integrators", &self.integrators).finish_non_exhaustive()
    }
}
