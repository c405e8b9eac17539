//! SUNDIALS CVODE: BDF with its dense or band solver, built from source with optimisation.

use std::ffi::{c_int, c_void};
use std::{ptr, slice};

use stiffkit::State;
use stiffkit_benches::cases::{Case, Structure, rhs as case_rhs};
use stiffkit_benches::contender::{Contender, Outcome, Team};
use sundials_sys::*;

struct Data<'a, C> {
    case: &'a C,
    parameters: Vec<f64>,
    n: usize,
}

pub fn contender<C: Case>(case: &C) -> Option<Contender<'_>> {
    (C::STRUCTURE != Structure::Sparse)
        .then(|| Contender::new(Team::Cvode, "CVODE", move |rtol| solve(case, rtol)))
}

fn solve<C: Case>(case: &C, rtol: f64) -> Option<Outcome> {
    let (mut y, (mut t, end)) = (case.initial_value().into_vec(), case.span());
    let mut data = Data { case, parameters: case.parameters(), n: y.len() };
    let (n, mut work) = (y.len() as sunindextype, [0; 3]);
    // SAFETY: `y` and `data` outlive the solver, and each object is freed once, after its last use.
    let flag = unsafe {
        let mut context = ptr::null_mut();
        SUNContext_Create(comm_no_mpi(), &mut context);
        SUNContext_ClearErrHandlers(context);
        let state = N_VMake_Serial(n, y.as_mut_ptr(), context);
        let (matrix, solver) = if let Structure::Banded(half) = C::STRUCTURE {
            let matrix = SUNBandMatrix(n, half as sunindextype, half as sunindextype, context);
            (matrix, SUNLinSol_Band(state, matrix, context))
        } else {
            let matrix = SUNDenseMatrix(n, n, context);
            (matrix, SUNLinSol_Dense(state, matrix, context))
        };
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
    // SAFETY: as in `rhs`. The matrix is the one that `solve` made, zeroed by CVODE. In both
    // layouts entry (i, j) lies at `first + i + j * stride`, and is stored if the case adds it.
    unsafe {
        let data = &*data.cast::<Data<C>>();
        let (first, stride) = match C::STRUCTURE {
            Structure::Banded(_) => {
                (SUNBandMatrix_Column(matrix, 0), SUNBandMatrix_LDim(matrix) as usize - 1)
            }
            _ => (SUNDenseMatrix_Data(matrix), data.n),
        };
        let y = slice::from_raw_parts(N_VGetArrayPointer(y), data.n);
        data.case.jacobian(t, y, |i, j, value| *first.add(i + j * stride) += value);
    }
    0
}
