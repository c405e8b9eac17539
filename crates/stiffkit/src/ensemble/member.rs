//! The members of an ensemble, and the solver of one thread.

use stiffkit_core::{Error, InputError, Integrator, Solution};

/// How one member of an [`Ensemble`](super::Ensemble) differs from the problem as it was posed.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Member {
    y0: Option<Vec<f64>>,
    parameters: Option<Vec<f64>>,
}

impl Member {
    /// A member with its own initial value and parameters.
    pub fn new(y0: impl Into<Vec<f64>>, parameters: impl Into<Vec<f64>>) -> Self {
        Self { y0: Some(y0.into()), parameters: Some(parameters.into()) }
    }

    /// A member with its own parameters.
    pub fn parameters(parameters: impl Into<Vec<f64>>) -> Self {
        Self { y0: None, parameters: Some(parameters.into()) }
    }

    /// A member with its own initial value.
    pub fn initial_value(y0: impl Into<Vec<f64>>) -> Self {
        Self { y0: Some(y0.into()), parameters: None }
    }

    /// Its initial value and parameters, with these for what it leaves open.
    pub(super) fn or<'m>(&'m self, posed: &'m (Vec<f64>, Vec<f64>)) -> (&'m [f64], &'m [f64]) {
        (self.y0.as_ref().unwrap_or(&posed.0), self.parameters.as_ref().unwrap_or(&posed.1))
    }
}

/// One thread's solver in [`Ensemble::stream`](super::Ensemble::stream).
#[derive(Debug)]
pub struct Worker<'a> {
    integrator: Result<Integrator<'a>, InputError>,
    /// The initial value and the parameters of the problem as it was posed.
    pub(super) posed: (Vec<f64>, Vec<f64>),
}

impl<'a> Worker<'a> {
    pub(super) fn new(integrator: Result<Integrator<'a>, InputError>) -> Self {
        let posed =
            |run: &Integrator<'_>| (run.y()[..run.size()].to_vec(), run.parameters().to_vec());
        Self { posed: integrator.as_ref().map(posed).unwrap_or_default(), integrator }
    }

    /// Solves one member.
    pub fn solve(&mut self, member: &Member) -> Result<Solution, Error> {
        self.start(member)?.solve()
    }

    /// The integrator at the start of one member's run.
    pub fn start(&mut self, member: &Member) -> Result<&mut Integrator<'a>, InputError> {
        let integrator = self.integrator.as_mut().map_err(|error| error.clone())?;
        let (y0, parameters) = member.or(&self.posed);
        integrator.restart(y0, parameters)?;
        Ok(integrator)
    }
}
