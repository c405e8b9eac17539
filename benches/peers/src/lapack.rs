//! LAPACK's dense and band LU, from OpenBLAS, as a linear solver for CVODE. SUNDIALS has one that
//! makes the same calls, but `sundials-sys` does not build it.

use std::ffi::{c_char, c_int};

use sundials_sys::*;

#[link(name = "openblas")]
unsafe extern "C" {
    safe fn openblas_set_num_threads(count: c_int);
    fn dgetrf_(
        m: &c_int,
        n: &c_int,
        a: *mut f64,
        lda: &c_int,
        pivots: *mut c_int,
        info: &mut c_int,
    );
    fn dgetrs_(
        transposed: &c_char,
        n: &c_int,
        columns: &c_int,
        a: *const f64,
        lda: &c_int,
        pivots: *const c_int,
        b: *mut f64,
        ldb: &c_int,
        info: &mut c_int,
        length_of_transposed: usize,
    );
    fn dgbtrf_(
        m: &c_int,
        n: &c_int,
        lower: &c_int,
        upper: &c_int,
        a: *mut f64,
        lda: &c_int,
        pivots: *mut c_int,
        info: &mut c_int,
    );
    fn dgbtrs_(
        transposed: &c_char,
        n: &c_int,
        lower: &c_int,
        upper: &c_int,
        columns: &c_int,
        a: *const f64,
        lda: &c_int,
        pivots: *const c_int,
        b: *mut f64,
        ldb: &c_int,
        info: &mut c_int,
        length_of_transposed: usize,
    );
}

pub fn use_one_thread() {
    openblas_set_num_threads(1);
}

/// # Safety
/// `pivots` has an entry for each unknown, and outlives the solver.
pub unsafe fn solver(pivots: &mut [c_int], context: SUNContext) -> SUNLinearSolver {
    // SAFETY: an empty solver comes with its table of operations.
    unsafe {
        let solver = SUNLinSolNewEmpty(context);
        (*solver).content = pivots.as_mut_ptr().cast();
        let operations = &mut *(*solver).ops;
        operations.gettype = Some(kind);
        operations.setup = Some(setup);
        operations.solve = Some(solve);
        operations.free = Some(free);
        solver
    }
}

extern "C" fn kind(_: SUNLinearSolver) -> SUNLinearSolver_Type {
    SUNLinearSolver_Type_SUNLINEARSOLVER_DIRECT
}

/// The entries, the size, the half-width if there is a band, and the leading dimension.
/// SUNDIALS stores a band as LAPACK does, with room for the fill.
unsafe fn parts(a: SUNMatrix) -> (*mut f64, c_int, Option<c_int>, c_int) {
    // SAFETY: the matrix is dense or banded, and each accessor meets its own kind.
    unsafe {
        if SUNMatGetID(a) == SUNMatrix_ID_SUNMATRIX_BAND {
            let half = SUNBandMatrix_LowerBandwidth(a) as c_int;
            (
                SUNBandMatrix_Data(a),
                SUNBandMatrix_Rows(a) as c_int,
                Some(half),
                SUNBandMatrix_LDim(a) as c_int,
            )
        } else {
            let n = SUNDenseMatrix_Rows(a) as c_int;
            (SUNDenseMatrix_Data(a), n, None, n)
        }
    }
}

unsafe extern "C" fn setup(solver: SUNLinearSolver, a: SUNMatrix) -> c_int {
    let mut info = 0;
    // SAFETY: the sizes are the matrix's own, and `content` holds the pivots.
    unsafe {
        let ((a, n, band, lda), pivots) = (parts(a), (*solver).content.cast());
        match band {
            Some(half) => dgbtrf_(&n, &n, &half, &half, a, &lda, pivots, &mut info),
            None => dgetrf_(&n, &n, a, &lda, pivots, &mut info),
        }
    }
    info
}

unsafe extern "C" fn solve(
    solver: SUNLinearSolver,
    a: SUNMatrix,
    x: N_Vector,
    b: N_Vector,
    _: f64,
) -> c_int {
    let (mut info, plain) = (0, b'N' as c_char);
    // SAFETY: as in `setup`, with vectors of the matrix's size.
    unsafe {
        let ((a, n, band, lda), pivots) = (parts(a), (*solver).content.cast());
        N_VScale(1.0, b, x);
        let x = N_VGetArrayPointer(x);
        match band {
            Some(half) => {
                dgbtrs_(&plain, &n, &half, &half, &1, a, &lda, pivots, x, &n, &mut info, 1)
            }
            None => dgetrs_(&plain, &n, &1, a, &lda, pivots, x, &n, &mut info, 1),
        }
    }
    info
}

unsafe extern "C" fn free(solver: SUNLinearSolver) -> c_int {
    // SAFETY: this frees what `SUNLinSolNewEmpty` made, and leaves the pivots to their owner.
    unsafe { SUNLinSolFreeEmpty(solver) };
    0
}
