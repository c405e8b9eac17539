//! SUNDIALS CVODE: BDF with each linear solver that suits a case, built from source with
//! optimisation.

use std::ffi::{c_int, c_void};
use std::{ptr, slice};

use stiffkit::State;
use stiffkit_benches::cases::{Case, Structure, rhs as case_rhs};
use stiffkit_benches::contender::{Contender, Outcome, Team};
use sundials_sys::*;

use crate::lapack;

struct Data<'a, C> {
    case: &'a C,
    parameters: Vec<f64>,
    n: usize,
    sparse: Sparse,
}

/// Compressed columns, and where each entry that the case adds is stored.
#[derive(Default)]
struct Sparse {
    starts: Vec<sunindextype>,
    rows: Vec<sunindextype>,
    slots: Vec<usize>,
}

impl Sparse {
    fn new(case: &impl Case, y: &[f64]) -> Self {
        let (pattern, mut sparse) = (case.pattern(), Self::default());
        for j in 0..=y.len() {
            sparse.starts.push(sparse.rows.len() as sunindextype);
            sparse.rows.extend(pattern.column(j).iter().map(|&i| i as sunindextype));
        }
        case.jacobian(0.0, y, |i, j, _| {
            sparse.slots.push(
                sparse.starts[j] as usize + pattern.column(j).partition_point(|&row| row < i),
            );
        });
        sparse
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Linear {
    Own,
    Lapack,
    Klu,
}

pub fn contenders<C: Case>(case: &C) -> Vec<Contender<'_>> {
    let own = (Team::Cvode, "CVODE", Linear::Own);
    let lapack = (Team::CvodeLinked, "CVODE (LAPACK)", Linear::Lapack);
    let klu = (Team::CvodeLinked, "CVODE (KLU)", Linear::Klu);
    let entries = match C::STRUCTURE {
        Structure::Dense => vec![own, lapack],
        Structure::Banded(_) => vec![own, lapack, klu],
        Structure::Sparse => vec![klu],
    };
    let enter =
        |(team, name, linear)| Contender::new(team, name, move |rtol| solve(case, linear, rtol));
    entries.into_iter().map(enter).collect()
}

fn solve<C: Case>(case: &C, linear: Linear, rtol: f64) -> Option<Outcome> {
    let (mut y, (mut t, end)) = (case.initial_value().into_vec(), case.span());
    let sparse = if linear == Linear::Klu { Sparse::new(case, &y) } else { Sparse::default() };
    let mut pivots = vec![0; if linear == Linear::Lapack { y.len() } else { 0 }];
    let mut data = Data { case, parameters: case.parameters(), n: y.len(), sparse };
    let (n, mut work) = (y.len() as sunindextype, [0; 3]);
    // SAFETY: `y`, `pivots` and `data` outlive the solver, and each object is freed once, after its last use.
    let flag = unsafe {
        let mut context = ptr::null_mut();
        SUNContext_Create(comm_no_mpi(), &mut context);
        SUNContext_ClearErrHandlers(context);
        let state = N_VMake_Serial(n, y.as_mut_ptr(), context);
        let matrix = match (linear, C::STRUCTURE) {
            (Linear::Klu, _) => SUNSparseMatrix(
                n,
                n,
                data.sparse.rows.len() as sunindextype,
                CSC_MAT as c_int,
                context,
            ),
            (_, Structure::Banded(half)) => {
                SUNBandMatrix(n, half as sunindextype, half as sunindextype, context)
            }
            _ => SUNDenseMatrix(n, n, context),
        };
        let solver = match (linear, C::STRUCTURE) {
            (Linear::Klu, _) => SUNLinSol_KLU(state, matrix, context),
            (Linear::Lapack, _) => lapack::solver(&mut pivots, context),
            (Linear::Own, Structure::Banded(_)) => SUNLinSol_Band(state, matrix, context),
            (Linear::Own, _) => SUNLinSol_Dense(state, matrix, context),
        };
        if linear == Linear::Klu {
            // Approximate minimum degree, KLU's own default, suits these symmetric patterns.
            SUNLinSol_KLUSetOrdering(solver, 0);
        }
        let mut memory = CVodeCreate(CV_BDF, context);
        CVodeInit(memory, Some(rhs::<C>), t, state);
        CVodeSetUserData(memory, (&raw mut data).cast());
        CVodeSStolerances(memory, rtol, rtol * case.scale());
        CVodeSetLinearSolver(memory, solver, matrix);
        CVodeSetJacFn(memory, Some(jacobian::<C>));
        CVodeSetMaxNumSteps(memory, 2_000_000);
        CVodeSetMaxHnilWarns(memory, -1);
        let flag = CVode(memory, end, state, &mut t, CV_NORMAL);
        CVodeGetNumSteps(memory, &mut work[0]);
        CVodeGetNumRhsEvals(memory, &mut work[1]);
        CVodeGetNumLinSolvSetups(memory, &mut work[2]);
        CVodeFree(&mut memory);
        SUNLinSolFree(solver);
        SUNMatDestroy(matrix);
        N_VDestroy(state);
        SUNContext_Free(&mut context);
        flag
    };
    (flag >= 0).then(|| Outcome { y, work: work.map(|count| count as u64) })
}

unsafe extern "C" fn rhs<C: Case>(t: f64, y: N_Vector, dy: N_Vector, data: *mut c_void) -> c_int {
    // SAFETY: CVODE passes back the `Data` of `solve`, and two distinct vectors of its size.
    let (data, y, dy) = unsafe {
        let data = &*data.cast::<Data<C>>();
        let (y, dy) = (N_VGetArrayPointer(y), N_VGetArrayPointer(dy));
        (data, slice::from_raw_parts(y, data.n), slice::from_raw_parts_mut(dy, data.n))
    };
    c_int::from(case_rhs(data.case, t, y, &data.parameters, dy).is_err())
}

unsafe extern "C" fn jacobian<C: Case>(
    t: f64,
    y: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    data: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    // SAFETY: as in `rhs`. The matrix is the one that `solve` made, zeroed by CVODE. In a dense or
    // band one, entry (i, j) lies at `first + i + j * stride`, and is stored if the case adds it.
    unsafe {
        let data = &*data.cast::<Data<C>>();
        let y = slice::from_raw_parts(N_VGetArrayPointer(y), data.n);
        let Sparse { starts, rows, slots } = &data.sparse;
        if !slots.is_empty() {
            SUNSparseMatrix_IndexPointers(matrix).copy_from(starts.as_ptr(), starts.len());
            SUNSparseMatrix_IndexValues(matrix).copy_from(rows.as_ptr(), rows.len());
            let (values, mut slots) = (SUNSparseMatrix_Data(matrix), slots.iter());
            data.case.jacobian(t, y, |_, _, value| *values.add(*slots.next().unwrap()) += value);
            return 0;
        }
        let (first, stride) = match C::STRUCTURE {
            Structure::Banded(_) => {
                (SUNBandMatrix_Column(matrix, 0), SUNBandMatrix_LDim(matrix) as usize - 1)
            }
            _ => (SUNDenseMatrix_Data(matrix), data.n),
        };
        data.case.jacobian(t, y, |i, j, value| *first.add(i + j * stride) += value);
    }
    0
}
