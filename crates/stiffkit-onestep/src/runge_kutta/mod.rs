//! Runge-Kutta methods from any tableau.

mod block;

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

use block::{Block, Table, partition};
use stiffkit_coeffs::{Tableau, TableauWeights};
use stiffkit_core::stepper::{
    Controller, Damping, Interpolant, Iteration, Rejection, Size, Solver, Step, Stepper,
};
use stiffkit_core::{Cause, InputError, Method, Ode};

use crate::OneStep;
use crate::slopes::{Cubic, add_terms};

/// The Runge-Kutta method of any [`Tableau`], explicit or implicit.
///
/// It chooses its own steps if the tableau has embedded weights. Otherwise it needs a fixed step,
/// or an estimate from [`Controlled`](crate::Controlled). Dense output is cubic, or linear in
/// stiff components, and adaptive steps are kept short enough for that wherever it is asked for.
#[derive(Debug, Clone, PartialEq)]
pub struct RungeKutta {
    name: Cow<'static, str>,
    table: Arc<Table>,
    iteration: Iteration,
}

impl RungeKutta {
    /// The method of a tableau. Its order is found here, so keep the value for many solves.
    /// A tableau whose weights, or embedded weights, are not consistent is refused.
    pub fn new(tableau: &Tableau) -> Result<Self, InputError> {
        let TableauWeights { a, b, c, b_embedded, .. } = tableau.to_f64();
        let order = tableau.order().order as u32;
        let lowest = tableau.embedded_order().map_or(order, |other| order.min(other.order as u32));
        if lowest == 0 {
            return Err(InputError::InconsistentMethod);
        }
        let estimate = b_embedded.filter(|embedded| *embedded != b).map(|embedded| {
            (b.iter().zip(embedded).map(|(b, other)| b - other).collect(), lowest + 1)
        });
        Ok(Self::from_table("runge-kutta", Table { a, b, c, order, estimate }))
    }

    /// Euler's method.
    pub fn euler() -> Self {
        static EULER: LazyLock<RungeKutta> =
            LazyLock::new(|| RungeKutta::chain("euler", 1, &[0.0], &[1.0]));
        EULER.clone()
    }

    /// The improved Euler method, also named after Heun, of order 2.
    pub fn improved_euler() -> Self {
        static HEUN: LazyLock<RungeKutta> =
            LazyLock::new(|| RungeKutta::chain("improved-euler", 2, &[0.0, 1.0], &[0.5; 2]));
        HEUN.clone()
    }

    /// The classical method of order 4.
    pub fn rk4() -> Self {
        static RK4: LazyLock<RungeKutta> = LazyLock::new(|| {
            let b = [1.0, 2.0, 2.0, 1.0].map(|b| b / 6.0);
            RungeKutta::chain("rk4", 4, &[0.0, 0.5, 0.5, 1.0], &b)
        });
        RK4.clone()
    }

    /// Sets the name shown in statistics and errors.
    pub fn named(self, name: impl Into<Cow<'static, str>>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets how implicit stages are solved.
    pub fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }

    /// An explicit method in which each stage uses only the one before.
    fn chain(name: &'static str, order: u32, c: &[f64], b: &[f64]) -> Self {
        let row = |i: usize| (0..c.len()).map(|j| if j + 1 == i { c[i] } else { 0.0 }).collect();
        let a = (0..c.len()).map(row).collect();
        Self::from_table(name, Table { a, b: b.to_vec(), c: c.to_vec(), order, estimate: None })
    }

    fn from_table(name: &'static str, table: Table) -> Self {
        Self { name: name.into(), table: Arc::new(table), iteration: Iteration::default() }
    }
}

impl Method for RungeKutta {
    fn name(&self) -> Cow<'static, str> {
        self.name.clone()
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Stages::boxed(self, ode.size()))
    }
}

impl OneStep for RungeKutta {
    fn order(&self) -> u32 {
        self.table.order
    }
}

struct Stages {
    table: Arc<Table>,
    blocks: Vec<Block>,
    solvers: Vec<Solver>,
    /// The slopes of all stages, end to end.
    k: Vec<f64>,
    cubic: Cubic,
    estimate: Vec<f64>,
    error: f64,
    controller: Controller,
}

impl Stages {
    fn boxed(method: &RungeKutta, n: usize) -> Box<dyn Stepper> {
        let (blocks, solvers) = partition(&method.table.a, n, method.iteration);
        let newton = method.iteration != Iteration::FixedPoint;
        Box::new(Self {
            table: method.table.clone(),
            k: vec![0.0; n * method.table.b.len()],
            cubic: Cubic::new(n, newton && solvers.iter().any(Solver::is_implicit)),
            estimate: vec![0.0; n],
            error: 0.0,
            controller: Controller::new(0.9, 5.0),
            blocks,
            solvers,
        })
    }
}

impl Stepper for Stages {
    fn start(&mut self, ode: &mut Ode<'_>, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Cause> {
        if self.table.c.iter().any(|c| !(-1e-9..=1.0 + 1e-9).contains(c)) {
            ode.allow_any_time();
        }
        self.solvers.iter_mut().for_each(Solver::reset);
        self.cubic.start(t, y, slope);
        self.controller.reset();
        Ok(())
    }

    fn attempt(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        let Self { table, k, cubic, estimate, controller, .. } = self;
        for block in &mut self.blocks {
            let solved =
                block.solve(ode, table, step, y, k, (&mut self.solvers, &mut cubic.slopes));
            solved.inspect_err(|_| controller.note_rejection())?;
        }
        next.copy_from_slice(y);
        add_terms(next, step.h, &table.b, k);
        let Some((weights, exponent)) = &table.estimate else { return Ok(()) };
        estimate.fill(0.0);
        add_terms(estimate, step.h, weights, k);
        self.error = ode.error_norm(estimate, y, next);
        controller.check(ode, self.error, *exponent)
    }

    fn accept(&mut self, _: &mut Ode<'_>, step: Step, _: &[f64]) -> f64 {
        self.error_exponent().map_or(1.0, |power| self.controller.accept(step.h, self.error, power))
    }

    fn interpolant(
        &mut self,
        ode: &mut Ode<'_>,
        step: Step,
        y: &[f64],
        next: &[f64],
        out: &mut Interpolant,
    ) -> Result<(), Cause> {
        self.cubic.interpolant(ode, step, [y, next], out)
    }

    fn misses_jumps(&self) -> bool {
        true
    }

    fn error_exponent(&self) -> Option<u32> {
        self.table.estimate.as_ref().map(|estimate| estimate.1)
    }

    fn damping(&mut self) -> Option<&mut dyn Damping> {
        Some(&mut self.cubic)
    }
}
