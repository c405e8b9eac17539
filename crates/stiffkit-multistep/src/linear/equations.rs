//! Every kind of formula in one floating-point form.

use stiffkit_coeffs::{Definition, Formula, HybridPair, Number, PredictorCorrector, Term};
use stiffkit_core::InputError;
use stiffkit_stability::Stability;

/// The equations of a step, one for each unknown point. The new step point comes last.
#[derive(Debug, PartialEq)]
pub(super) struct Equations {
    pub(super) rows: Vec<Row>,
    /// The time of each unknown point, as a fraction of the step.
    pub(super) fractions: Vec<f64>,
    pub(super) predictor: Option<Predictor>,
    /// For `U'' = G`, the weights of `h G` in `U' - (U₁ - U₀) / h`, from the new point back.
    /// In the rows, `h² G` then takes the place of `h f`.
    pub(super) velocity: Option<Vec<f64>>,
    pub(super) steps: usize,
    pub(super) order: usize,
    pub(super) error_constant: f64,
    pub(super) zero_stable: bool,
}

/// The weights of `[y, h f, h² g]` in an unknown state.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Row {
    /// At the past points, by age.
    pub(super) past: Vec<[f64; 3]>,
    /// At the unknown points. Those of `y` have been eliminated.
    pub(super) unknown: Vec<[f64; 3]>,
}

#[derive(Debug, PartialEq)]
pub(super) struct Predictor {
    pub(super) row: Row,
    pub(super) corrections: usize,
    pub(super) final_evaluation: bool,
}

/// Where the points of a method lie.
struct Nodes {
    unknown: Vec<Number>,
    past: Vec<Number>,
    second_order: bool,
}

impl Nodes {
    fn new(newest: &Number, steps: usize, off_step: Option<&Number>, second_order: bool) -> Self {
        let past = (1..=steps.max(1)).map(|back| newest - Number::from(back)).collect();
        Self {
            unknown: off_step.into_iter().chain([newest]).cloned().collect(),
            past,
            second_order,
        }
    }

    fn row(&self, formula: &Formula) -> Result<Row, InputError> {
        if formula.highest_derivative() > 2 {
            return Err(InputError::DerivativeTooHigh(formula.highest_derivative()));
        }
        let weights = |node: &Number| {
            let [y, f, g] = [0, 1, 2].map(|order| formula.weight(order, node.clone()).to_f64());
            if self.second_order { [y, g, 0.0] } else { [y, f, g] }
        };
        let [past, unknown] = [&self.past, &self.unknown].map(|n| n.iter().map(weights).collect());
        Ok(Row { past, unknown })
    }
}

impl Row {
    /// Replaces the unknown state `j` by its own row, or solves for it if this is that row.
    fn eliminate(&mut self, j: usize, definition: Option<&Self>) {
        let factor = std::mem::take(&mut self.unknown[j][0]);
        let ours = self.past.iter_mut().chain(&mut self.unknown).flatten();
        match definition {
            Some(row) => ours.zip(row.weights().flatten()).for_each(|(w, by)| *w += factor * by),
            None => ours.for_each(|weight| *weight /= 1.0 - factor),
        }
    }

    fn weights(&self) -> impl Iterator<Item = &[f64; 3]> {
        self.past.iter().chain(&self.unknown)
    }
}

impl Equations {
    pub(super) fn of_formula(formula: &Formula) -> Result<Self, InputError> {
        let steps = formula.steps().map_err(|_| InputError::UndefinedNode)?;
        let nodes = Nodes::new(formula.target(), steps, None, formula.is_second_order());
        Self::new(&formula.clone().into(), &nodes, vec![nodes.row(formula)?])
    }

    pub(super) fn of_hybrid(pair: &HybridPair) -> Result<Self, InputError> {
        let (principal, auxiliary) = (pair.principal(), pair.auxiliary());
        let second_order = principal.is_second_order() && is_free_of_f(auxiliary);
        let nodes = Nodes::new(principal.target(), pair.steps(), Some(pair.nu()), second_order);
        let (mut off_step, mut new) = (nodes.row(auxiliary)?, nodes.row(principal)?);
        new.eliminate(0, Some(&off_step));
        new.eliminate(1, None);
        off_step.eliminate(1, Some(&new));
        Self::new(&pair.clone().into(), &nodes, vec![off_step, new])
    }

    pub(super) fn of_pair(pair: &PredictorCorrector) -> Result<Self, InputError> {
        let (predictor, corrector) = (pair.predictor(), pair.corrector());
        let second_order = corrector.is_second_order() && is_free_of_f(predictor);
        let nodes = Nodes::new(corrector.target(), pair.steps(), None, second_order);
        let (corrections, final_evaluation) = (pair.corrections(), pair.final_evaluation());
        let predictor = Predictor { row: nodes.row(predictor)?, corrections, final_evaluation };
        let equations = Self::new(&pair.clone().into(), &nodes, vec![nodes.row(corrector)?])?;
        Ok(Self { predictor: Some(predictor), ..equations })
    }

    fn new(method: &Definition, nodes: &Nodes, rows: Vec<Row>) -> Result<Self, InputError> {
        let (order, steps) = (method.accuracy().order, nodes.past.len());
        if order == 0 {
            return Err(InputError::InconsistentMethod);
        }
        // A verdict that is too costly to reach counts against the method.
        let zero_stable = Stability::of(method).and_then(|s| s.is_zero_stable()).unwrap_or(false);
        let velocity = nodes.second_order.then(|| velocity((order - 1).clamp(1, steps + 1)));
        Ok(Self {
            fractions: nodes.unknown.iter().map(|node| (node - &nodes.past[0]).to_f64()).collect(),
            error_constant: method.normalised_error_constant().map_or(1.0, |c| c.to_f64().abs()),
            predictor: None,
            velocity: velocity.transpose()?,
            rows,
            steps,
            order,
            zero_stable,
        })
    }

    /// Whether a state depends on itself or on a later one, and no predictor supplies that.
    pub(super) fn is_implicit(&self) -> bool {
        let looks_ahead = |(i, row): (usize, &Row)| row.unknown[i..].iter().any(|w| *w != [0.0; 3]);
        self.predictor.is_none() && self.rows.iter().enumerate().any(looks_ahead)
    }

    /// Whether `g` is used at the past points, and whether at the unknown ones.
    pub(super) fn uses_g(&self) -> [bool; 2] {
        let rows = || self.rows.iter().chain(self.predictor.iter().map(|predictor| &predictor.row));
        let past = rows().flat_map(|row| &row.past).any(|weights| weights[2] != 0.0);
        [past, rows().flat_map(|row| &row.unknown).any(|weights| weights[2] != 0.0)]
    }

    /// The matrix `C` of [`Coupled`](stiffkit_core::stepper::Coupled): the weights `Q` of `f`, or
    /// `[[Q, R], [I, 0]]` if `g` has the weights `R`.
    pub(super) fn coupling(&self) -> Vec<Vec<f64>> {
        let m = self.rows.len();
        let size = if self.uses_g()[1] { 2 * m } else { m };
        let entry = |i: usize, j: usize| match self.rows.get(i) {
            Some(row) => row.unknown[j % m][1 + j / m],
            None => f64::from(i == j + m),
        };
        (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
    }
}

fn is_free_of_f(formula: &Formula) -> bool {
    formula.terms().iter().all(|term| term.derivative != 1)
}

/// The weights for `U'` from `G` at this many points, which give it one order more.
fn velocity(points: usize) -> Result<Vec<f64>, InputError> {
    let node = |age: usize| -Number::from(age);
    let known = [Term::new(0, -1, 1), Term::new(1, 0, 1)];
    let formula = Formula::derive(0, known, (0..points).map(|age| (2, node(age))));
    let formula = formula.map_err(|_| InputError::InconsistentMethod)?;
    Ok((0..points).map(|age| -formula.weight(2, node(age)).to_f64()).collect())
}
