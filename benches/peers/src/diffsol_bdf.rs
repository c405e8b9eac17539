//! diffsol's BDF, which beats its ESDIRK methods on every case, with each of its linear solvers.
//! It reads and writes its own vectors and matrices directly, so it pays for no copy or colouring.

use std::cell::{Cell, OnceCell};

use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::{
    ConstantOp, FaerContext, FaerLU, FaerMat, FaerSparseLU, FaerSparseMat, FaerVec, KLU, LaError,
    LaLinearOp, Matrix, NalgebraLU, NalgebraMat, NalgebraVec, NonLinearOp, NonLinearOpJacobian,
    OdeBuilder, OdeEquations, OdeEquationsRef, OdeSolverMethod, Op, UnitCallable, Vector,
    VectorCommon,
};
use stiffkit::State;
use stiffkit_benches::cases::{self, Case, Structure};
use stiffkit_benches::contender::{Contender, Outcome, Team};

/// A function that solves a case at a tolerance with one matrix type and linear solver.
macro_rules! solver {
    ($name:ident, $matrix:ty, $lu:ty) => {
        pub fn $name<C: Case>(case: &C, rtol: f64) -> Option<Outcome> {
            let builder = OdeBuilder::<$matrix>::new().rtol(rtol).atol([rtol * case.scale()]);
            let mut problem = builder.build_from_eqn(Equations::<C, $matrix>::new(case)).ok()?;
            problem.ode_options.max_nonlinear_solver_failures = 1_000_000;
            problem.ode_options.max_error_test_failures = 1_000_000;
            problem.ode_options.max_number_timesteps = 2_000_000;
            problem.ode_options.min_timestep = 1e-30;
            let (mut solver, end) = (problem.bdf::<$lu>().ok()?, case.span().1);
            while solver.state().t < end && solver.get_statistics().number_of_steps < 2_000_000 {
                solver.step().ok()?;
            }
            let (y, stats) =
                (solver.interpolate(end).ok()?.clone_as_vec(), solver.get_statistics());
            let work = [
                stats.number_of_steps,
                problem.eqn.calls.get(),
                stats.number_of_linear_solver_setups,
            ];
            Some(Outcome { y, work: work.map(|count| count as u64) })
        }
    };
}
solver!(with_nalgebra, NalgebraMat<f64>, NalgebraLU<f64>);
solver!(with_faer, FaerMat<f64>, FaerLU<f64>);
solver!(with_klu, FaerSparseMat<f64>, BoxedKlu);
solver!(with_faer_sparse, FaerSparseMat<f64>, FaerSparseLU<f64>);

pub fn contenders<C: Case>(case: &C) -> Vec<Contender<'_>> {
    let entry = |name, solve: fn(&C, f64) -> Option<Outcome>| {
        Contender::new(Team::Diffsol, name, move |rtol| solve(case, rtol))
    };
    if const { !matches!(C::STRUCTURE, Structure::Dense) } {
        vec![entry("diffsol (KLU)", with_klu), entry("diffsol (faer)", with_faer_sparse)]
    } else if const { <<C::State as State>::Size as stiffkit::stepper::Size>::KNOWN.is_some() } {
        vec![entry("diffsol (nalgebra)", with_nalgebra)]
    } else {
        vec![entry("diffsol (faer)", with_faer)]
    }
}

/// diffsol 0.20's KLU keeps a pointer into itself, which dangles once the solver is moved.
#[derive(Default)]
pub struct BoxedKlu(Box<KLU<FaerSparseMat<f64>>>);

impl diffsol_la::LinearSolver<FaerSparseMat<f64>> for BoxedKlu {
    fn set_linearisation<
        O: LaLinearOp<T = f64, V = FaerVec<f64>, M = FaerSparseMat<f64>, C = FaerContext>,
    >(
        &mut self,
        op: &O,
    ) {
        self.0.set_linearisation(op);
    }

    fn set_sparsity<
        O: LaLinearOp<T = f64, V = FaerVec<f64>, M = FaerSparseMat<f64>, C = FaerContext>,
    >(
        &mut self,
        op: &O,
    ) {
        self.0.set_sparsity(op);
    }

    fn solve_in_place(&self, x: &mut FaerVec<f64>) -> Result<(), LaError> {
        self.0.solve_in_place(x)
    }

    fn solve_transpose_in_place(&self, x: &mut FaerVec<f64>) -> Result<(), LaError> {
        self.0.solve_transpose_in_place(x)
    }
}

trait Slices {
    fn read(&self) -> &[f64];
    fn write(&mut self) -> &mut [f64];
}

impl Slices for NalgebraVec<f64> {
    fn read(&self) -> &[f64] {
        self.inner().as_slice()
    }

    fn write(&mut self) -> &mut [f64] {
        self.inner_mut().as_mut_slice()
    }
}

impl Slices for FaerVec<f64> {
    fn read(&self) -> &[f64] {
        self.inner().col_as_slice(0)
    }

    fn write(&mut self) -> &mut [f64] {
        self.inner_mut().col_as_slice_mut(0)
    }
}

trait Backend: Matrix<T = f64, V: Slices> {
    fn fill<C: Case>(&mut self, equations: &Equations<'_, C, Self>, t: f64, y: &[f64]);
}

impl Backend for NalgebraMat<f64> {
    fn fill<C: Case>(&mut self, equations: &Equations<'_, C, Self>, t: f64, y: &[f64]) {
        let values = self.inner_mut().as_mut_slice();
        values.fill(0.0);
        equations.case.jacobian(t, y, |i, j, value| values[i + j * y.len()] += value);
    }
}

impl Backend for FaerMat<f64> {
    fn fill<C: Case>(&mut self, equations: &Equations<'_, C, Self>, t: f64, y: &[f64]) {
        let matrix = self.inner_mut();
        matrix.as_mut().fill(0.0);
        equations.case.jacobian(t, y, |i, j, value| matrix[(i, j)] += value);
    }
}

impl Backend for FaerSparseMat<f64> {
    fn fill<C: Case>(&mut self, equations: &Equations<'_, C, Self>, t: f64, y: &[f64]) {
        let (values, mut slots) = (self.inner_mut()[0].val_mut(), equations.sparse().1.iter());
        values.fill(0.0);
        equations.case.jacobian(t, y, |_, _, value| values[*slots.next().unwrap()] += value);
    }
}

/// The positions of a sparse Jacobian, and where each entry that the case adds is stored.
type Sparse = (Vec<(usize, usize)>, Vec<usize>);

struct Equations<'a, C, M: Matrix> {
    case: &'a C,
    y0: Vec<f64>,
    parameters: Vec<f64>,
    context: M::C,
    calls: Cell<usize>,
    sparse: OnceCell<Sparse>,
}

impl<'a, C: Case, M: Matrix> Equations<'a, C, M> {
    fn new(case: &'a C) -> Self {
        let (y0, parameters) = (case.initial_value().into_vec(), case.parameters());
        Self {
            case,
            y0,
            parameters,
            context: Default::default(),
            calls: Cell::new(0),
            sparse: OnceCell::new(),
        }
    }

    fn sparse(&self) -> &Sparse {
        self.sparse.get_or_init(|| {
            let (entries, mut slots): Sparse =
                (self.case.pattern().entries().collect(), Vec::new());
            self.case.jacobian(0.0, &self.y0, |i, j, _| {
                slots.push(entries.partition_point(|e| (e.1, e.0) < (j, i)))
            });
            (entries, slots)
        })
    }
}

impl<C: Case, M: Backend> Op for Equations<'_, C, M> {
    type T = f64;
    type V = M::V;
    type M = M;
    type C = M::C;

    fn context(&self) -> &M::C {
        &self.context
    }

    fn nstates(&self) -> usize {
        self.y0.len()
    }

    fn nout(&self) -> usize {
        self.y0.len()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl<C: Case, M: Backend> NonLinearOp for Equations<'_, C, M> {
    fn call_inplace(&self, y: &M::V, t: f64, dy: &mut M::V) {
        self.calls.set(self.calls.get() + 1);
        if cases::rhs(self.case, t, y.read(), &self.parameters, dy.write()).is_err() {
            dy.fill(1e300);
        }
    }
}

impl<C: Case, M: Backend> NonLinearOpJacobian for Equations<'_, C, M> {
    fn jac_mul_inplace(&self, y: &M::V, t: f64, v: &M::V, product: &mut M::V) {
        let (v, product) = (v.read(), product.write());
        product.fill(0.0);
        self.case.jacobian(t, y.read(), |i, j, value| product[i] += value * v[j]);
    }

    fn jacobian_inplace(&self, y: &M::V, t: f64, matrix: &mut M) {
        matrix.fill(self, t, y.read());
    }

    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        let n = self.y0.len();
        M::is_sparse().then(|| M::Sparsity::try_from_indices(n, n, self.sparse().0.clone()).ok())?
    }
}

impl<C: Case, M: Backend> ConstantOp for Equations<'_, C, M> {
    fn call_inplace(&self, _: f64, y: &mut M::V) {
        y.write().copy_from_slice(&self.y0);
    }
}

impl<'r, C: Case, M: Backend> OdeEquationsRef<'r> for Equations<'_, C, M> {
    type Rhs = &'r Self;
    type Init = &'r Self;
    type Mass = UnitCallable<M>;
    type Root = &'r Self;
    type Out = &'r Self;
    type Reset = &'r Self;
}

impl<C: Case, M: Backend> OdeEquations for Equations<'_, C, M> {
    fn rhs(&self) -> <Self as OdeEquationsRef<'_>>::Rhs {
        self
    }

    fn init(&self) -> <Self as OdeEquationsRef<'_>>::Init {
        self
    }

    fn mass(&self) -> Option<<Self as OdeEquationsRef<'_>>::Mass> {
        None
    }

    fn set_params(&mut self, _: &M::V) {}

    fn get_params(&self, _: &mut M::V) {}
}
