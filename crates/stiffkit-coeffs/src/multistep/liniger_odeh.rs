//! A-stable averaging of multistep solutions, after W. Liniger and F. Odeh (1972).
//! Equation numbers are the paper's.

use super::families::check_steps;
use crate::error::{require, require_length};
use crate::linear::Elimination;
use crate::{Error, ErrorKind, Formula, Limit, Number, Polynomial, to_f64};

/// The weights `w_j`, `j < k`, of operator (9) in its difference form
/// `x[n+1] = x[n] + h (c f[n+1] + sum_j w_j ∇^j f[n])`. There are `k - p` parameters `u`.
pub fn difference_weights(
    p: usize,
    k: usize,
    c: &Number,
    u: &[Number],
) -> Result<Vec<Number>, Error> {
    check_shape(p, k)?;
    require_length("the parameter point", u.len(), k - p)?;
    // The Adams-Bashforth weights obey sum_i b_i / (j + 1 - i) = 1.
    let mut adams: Vec<Number> = Vec::new();
    for j in 0..k {
        let earlier: Number =
            adams.iter().enumerate().map(|(i, b)| b / Number::from(j + 1 - i)).sum();
        adams.push(Number::ONE - earlier);
    }
    let shifts = std::iter::repeat_n(Number::ZERO, p).chain(u.iter().cloned());
    Ok(adams.iter().zip(shifts).map(|(b, shift)| b - c + shift).collect())
}

/// Operator (9): the `k`-step formula of Adams type, of order at least `p`, with the implicit weight
/// `c` and `k - p` parameters `u`. `(p, k)` = (1, 2), (2, 3) and (2, 4) give (36), (37) and (38).
pub fn operator(p: usize, k: usize, c: &Number, u: &[Number]) -> Result<Formula, Error> {
    let weights = difference_weights(p, k, c, u)?;
    let difference = Polynomial::from_integers(&[-1, 1]);
    let mut sigma = Polynomial::monomial(c.clone(), k);
    for (j, weight) in weights.into_iter().enumerate() {
        sigma = &sigma + &(&difference.pow(j) * &Polynomial::monomial(weight, k - 1 - j));
    }
    let rho = &difference * &Polynomial::monomial(Number::ONE, k - 1);
    Formula::linear(rho.coefficients(), sigma.coefficients())
}

/// The two-step operator of order 2 that is Simpson's rule at `u = 0`. It is A-stable for
/// `u1 < -1/2` and `u2 < 6 u1`.
pub fn simpson_operator(u1: &Number, u2: &Number) -> Result<Formula, Error> {
    let entry =
        |[c, d1, d2]: [i64; 3]| Number::from(c) + Number::from(d1) * u1 + Number::from(d2) * u2;
    Formula::linear(
        &[[-3, 12, -2], [0, -24, 4], [3, 12, -2]].map(entry),
        &[[1, -7, 1], [4, 2, 0], [1, 5, -1]].map(entry),
    )
}

/// How many parameter points raise operator (9) from order `p` to order `k`.
pub fn point_count(p: usize, k: usize) -> Result<usize, Error> {
    Ok(1 + quadratic_pairs(p, k)?.len() + k - p)
}

/// The weights that average the solutions at these points to order `k`: by (14) for `k <= 2p`,
/// and by (33) for `k <= 3p`.
pub fn weights(p: usize, k: usize, points: &[Vec<Number>]) -> Result<Vec<Number>, Error> {
    require_length("the list of averaging points", points.len(), point_count(p, k)?)?;
    points.iter().try_for_each(|u| require_length("a parameter point", u.len(), k - p))?;
    let pairs = quadratic_pairs(p, k)?;
    let moments = |u: &Vec<Number>| {
        u.iter().cloned().chain(pairs.iter().map(|&(i, j)| &u[i] * &u[j])).collect()
    };
    annihilating_weights(&points.iter().map(moments).collect::<Vec<_>>())
}

fn check_shape(p: usize, k: usize) -> Result<(), Error> {
    check_steps(k)?;
    require((1..=k).contains(&p), "the order p must lie between 1 and the number of steps k")
}

/// The products `u_i u_j` of (33), each unordered pair once, with indices from 0.
fn quadratic_pairs(p: usize, k: usize) -> Result<Vec<(usize, usize)>, Error> {
    check_shape(p, k)?;
    require(k <= 3 * p, "averaging weights are known only for k <= 3p")?;
    let reach = k.saturating_sub(2 * p);
    Ok((0..reach).flat_map(|i| (i..reach - i).map(move |j| (i, j))).collect())
}

/// Weights with sum 1 under which every moment averages to 0, given the moments of each point.
fn annihilating_weights(moments: &[Vec<Number>]) -> Result<Vec<Number>, Error> {
    let count = moments.len();
    Limit::Unknowns.check(count)?;
    let mut system = Elimination::new(count);
    system.add(vec![Number::ONE; count + 1])?;
    for index in 0..count - 1 {
        system.add(
            moments.iter().map(|point| point[index].clone()).chain([Number::ZERO]).collect(),
        )?;
    }
    Ok(system.solution().ok_or(ErrorKind::DegeneratePoints)?)
}

/// Recurrences that run side by side, and whose weighted sum is the solution.
#[derive(Debug, Clone, PartialEq)]
pub struct Average {
    members: Vec<Formula>,
    weights: Vec<Number>,
    order: usize,
}

impl Average {
    /// The average of order `k` of operator (9) at [`point_count`] parameter points.
    pub fn adams(p: usize, k: usize, c: &Number, points: &[Vec<Number>]) -> Result<Self, Error> {
        let weights = weights(p, k, points)?;
        let members = points.iter().map(|u| operator(p, k, c, u)).collect::<Result<_, _>>()?;
        Ok(Self { members, weights, order: k })
    }

    /// The average of order 4 of the Simpson-type operator at four points `[u1, u2]`.
    pub fn simpson(points: &[[Number; 2]; 4]) -> Result<Self, Error> {
        let moments = points
            .each_ref()
            .map(|[u1, u2]| vec![u1.clone(), u2.clone(), u1 * (Number::from(6) * u1 - u2)]);
        let weights = annihilating_weights(&moments)?;
        let members =
            points.iter().map(|[u1, u2]| simpson_operator(u1, u2)).collect::<Result<_, _>>()?;
        Ok(Self { members, weights, order: 4 })
    }

    /// The algorithms A2, A3 and A4, for `(p, k)` = (1, 2), (2, 3) and (2, 4): one solution of
    /// operator (9) at `u`, plus a correction from linearising around it.
    ///
    /// The members are that operator and the recurrence of the correction without its forcing,
    /// which is operator (9) with `k = p`. Both have the weight 1.
    pub fn linearised(p: usize, k: usize, c: &Number, u: &[Number]) -> Result<Self, Error> {
        let members = vec![operator(p, k, c, u)?, operator(p, p, c, &[])?];
        require(k <= 2 * p, "a linearised average needs k <= 2p")?;
        Ok(Self { members, weights: vec![Number::ONE; 2], order: k })
    }

    /// The recurrences. The average is stable where all of them are.
    pub fn members(&self) -> &[Formula] {
        &self.members
    }

    /// The weight of each member.
    pub fn weights(&self) -> &[Number] {
        &self.weights
    }

    /// The weights in floating point.
    pub fn weights_f64(&self) -> Vec<f64> {
        to_f64(&self.weights)
    }

    /// The order that the conditions on the weights guarantee.
    pub fn order(&self) -> usize {
        self.order
    }
}
