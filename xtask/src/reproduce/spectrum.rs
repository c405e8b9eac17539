//! The eigenvalues of a problem's Jacobian, which the papers quote.

use anyhow::Result;
use stiffkit::linalg::{Complex64, eigenvalues};
use stiffkit::ndarray::Array2;
use stiffkit::{Dual, Rhs};

/// The eigenvalues of `∂f/∂y` at `(0, y)`.
pub(super) fn spectrum(rhs: &impl Rhs, y: &[f64]) -> Result<Vec<Complex64>> {
    let n = y.len();
    let mut jacobian = Array2::<Complex64>::zeros((n, n));
    for (j, mut column) in jacobian.columns_mut().into_iter().enumerate() {
        let moving: Vec<_> = (0..n).map(|i| Dual::new(y[i], f64::from(i == j))).collect();
        let mut f = vec![Dual::default(); n];
        rhs.eval(Dual::default(), &moving, &[], &mut f)?;
        column.iter_mut().zip(f).for_each(|(entry, f)| *entry = f.slope().into());
    }
    Ok(eigenvalues(jacobian.view())?.to_vec())
}
