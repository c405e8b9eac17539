//! CVODE on a large sparse system, with KLU or GMRES.

use std::ffi::{c_int, c_void};
use std::time::{Duration, Instant};
use std::{ptr, slice};

use stiffkit_benches::large::{LargeSolver, SparseSystem};
use sundials_sys::*;

use crate::incomplete::IncompleteLu;

/// The longest Krylov basis. Without a preconditioner, CVODE's default of 5 is faster.
const PRECONDITIONED_BASIS: c_int = 20;

struct Data<'s, 'a> {
    system: &'s mut SparseSystem<'a>,
    deadline: Instant,
    jacobian: Vec<f64>,
    incomplete: IncompleteLu,
}

pub fn solve(
    system: &mut SparseSystem<'_>,
    linear: LargeSolver,
    rtol: f64,
    limit: Duration,
) -> Option<Vec<f64>> {
    let (mut y, mut t, end, atol) = (system.y0.clone(), 0.0, system.end, rtol * system.scale);
    let (n, entries) = (y.len() as sunindextype, system.pattern.entry_count());
    let (deadline, incomplete) = (Instant::now() + limit, IncompleteLu::default());
    let mut data = Data { system, deadline, jacobian: Vec::new(), incomplete };
    if linear == LargeSolver::IncompleteLu {
        data.incomplete = IncompleteLu::new(&data.system.pattern);
        data.jacobian = vec![0.0; entries];
    }
    // SAFETY: `y` and `data` outlive the solver, and each object is freed once, after its last use.
    let flag = unsafe {
        let mut context = ptr::null_mut();
        SUNContext_Create(comm_no_mpi(), &mut context);
        SUNContext_ClearErrHandlers(context);
        let (state, mut matrix) = (N_VMake_Serial(n, y.as_mut_ptr(), context), ptr::null_mut());
        let solver = match linear {
            LargeSolver::Klu => {
                matrix = SUNSparseMatrix(n, n, entries as sunindextype, CSC_MAT as c_int, context);
                let klu = SUNLinSol_KLU(state, matrix, context);
                SUNLinSol_KLUSetOrdering(klu, 0);
                klu
            }
            LargeSolver::Gmres => SUNLinSol_SPGMR(state, SUN_PREC_NONE as c_int, 0, context),
            LargeSolver::IncompleteLu => {
                SUNLinSol_SPGMR(state, SUN_PREC_LEFT as c_int, PRECONDITIONED_BASIS, context)
            }
        };
        let mut memory = CVodeCreate(CV_BDF, context);
        CVodeInit(memory, Some(rhs), t, state);
        CVodeSetUserData(memory, (&raw mut data).cast());
        CVodeSStolerances(memory, rtol, atol);
        CVodeSetLinearSolver(memory, solver, matrix);
        match linear {
            LargeSolver::Klu => CVodeSetJacFn(memory, Some(jacobian)),
            LargeSolver::Gmres => 0,
            LargeSolver::IncompleteLu => CVodeSetPreconditioner(memory, Some(prepare), Some(apply)),
        };
        CVodeSetMaxNumSteps(memory, 2_000_000);
        CVodeSetMaxHnilWarns(memory, -1);
        let flag = CVode(memory, end, state, &mut t, CV_NORMAL);
        CVodeFree(&mut memory);
        SUNLinSolFree(solver);
        if !matrix.is_null() {
            SUNMatDestroy(matrix);
        }
        N_VDestroy(state);
        SUNContext_Free(&mut context);
        flag
    };
    (flag >= 0).then_some(y)
}

/// # Safety
/// The vector is alive, and nothing else uses it while the slice does.
unsafe fn values<'v>(vector: N_Vector) -> &'v mut [f64] {
    // SAFETY: by the caller's promise.
    unsafe { slice::from_raw_parts_mut(N_VGetArrayPointer(vector), N_VGetLength(vector) as usize) }
}

unsafe extern "C" fn rhs(t: f64, y: N_Vector, dy: N_Vector, data: *mut c_void) -> c_int {
    // SAFETY: CVODE passes back the `Data` of `solve`, and two distinct vectors.
    let (data, y, dy) = unsafe { (&mut *data.cast::<Data>(), values(y), values(dy)) };
    if Instant::now() > data.deadline { -1 } else { c_int::from(!(data.system.rhs)(t, y, dy)) }
}

unsafe extern "C" fn jacobian(
    t: f64,
    y: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    data: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    // SAFETY: as in `rhs`. The matrix is the one that `solve` made, with room for the pattern.
    unsafe {
        let SparseSystem { pattern, jacobian, .. } = &mut *(*data.cast::<Data>()).system;
        let starts = SUNSparseMatrix_IndexPointers(matrix);
        let (rows, mut count) = (SUNSparseMatrix_IndexValues(matrix), 0);
        for j in 0..=pattern.size() {
            *starts.add(j) = count as sunindextype;
            for &i in pattern.column(j) {
                *rows.add(count) = i as sunindextype;
                count += 1;
            }
        }
        let entries = slice::from_raw_parts_mut(SUNSparseMatrix_Data(matrix), count);
        c_int::from(!jacobian(t, values(y), entries))
    }
}

unsafe extern "C" fn prepare(
    t: f64,
    y: N_Vector,
    _: N_Vector,
    may_reuse: c_int,
    is_renewed: *mut c_int,
    gamma: f64,
    data: *mut c_void,
) -> c_int {
    // SAFETY: as in `rhs`, and `is_renewed` is CVODE's own flag.
    let (data, y) = unsafe {
        *is_renewed = c_int::from(may_reuse == 0);
        (&mut *data.cast::<Data>(), values(y))
    };
    if may_reuse == 0 && !(data.system.jacobian)(t, y, &mut data.jacobian) {
        return 1;
    }
    data.incomplete.factor(gamma, &data.jacobian);
    0
}

unsafe extern "C" fn apply(
    _: f64,
    _: N_Vector,
    _: N_Vector,
    r: N_Vector,
    z: N_Vector,
    _: f64,
    _: f64,
    _: c_int,
    data: *mut c_void,
) -> c_int {
    // SAFETY: as in `rhs`.
    unsafe { (*data.cast::<Data>()).incomplete.solve(values(r), values(z)) };
    0
}
