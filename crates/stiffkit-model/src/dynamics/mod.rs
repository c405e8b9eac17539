//! Equations and conditions as the solver sees them, whatever text they came from.

mod features;
mod jacobian;
mod jumps;
mod relief;
mod reverse;
mod system;
mod timers;
mod trigger;

use std::sync::{Arc, OnceLock};

use features::Features;
use reverse::ReverseTapes;
use stiffkit_linalg::{Layout, LinearSolver, Pattern};
pub(crate) use system::TapeSystem;
use timers::timers;
pub(crate) use trigger::Trigger;

use crate::error::Result;
use crate::tape::{Graph, Id, Slopes, Tape};

/// The tapes of a right side. Clones share them.
#[derive(Debug, Clone)]
pub(crate) struct Dynamics {
    rhs: Arc<Tape>,
    /// Steps in time alone: the right side is smooth in `t` while none of them changes.
    timers: Arc<Tape>,
    features: Features,
    parameter_count: usize,
    uses_time: bool,
    work: f64,
    reverse: Arc<ReverseTapes>,
    pattern: Arc<OnceLock<Option<Pattern>>>,
    layout: Arc<OnceLock<Layout>>,
    slopes: Arc<OnceLock<Option<Arc<Slopes>>>>,
}

impl Dynamics {
    /// The right side with these equations, which must be free of noise.
    pub(crate) fn new(graph: &mut Graph, equations: &[Id], parameter_count: usize) -> Result<Self> {
        let timers = timers(graph, equations)?;
        let rhs = Arc::new(Tape::new(graph, equations));
        Ok(Self {
            work: rhs.work(),
            rhs,
            timers: Arc::new(Tape::new(graph, &timers)),
            features: Features::new(graph, equations)?,
            parameter_count,
            uses_time: equations.iter().any(|&id| graph[id].uses_time),
            reverse: Arc::default(),
            pattern: Arc::default(),
            layout: Arc::default(),
            slopes: Arc::default(),
        })
    }

    /// The partial derivatives, which are worked out when first needed.
    fn slopes(&self) -> Option<&Arc<Slopes>> {
        self.slopes.get_or_init(|| Slopes::new(&self.rhs).map(Arc::new)).as_ref()
    }

    fn pattern(&self) -> Option<&Pattern> {
        self.pattern.get_or_init(|| self.rhs.pattern()).as_ref()
    }

    fn layout(&self) -> Option<&Layout> {
        let pattern = self.pattern()?;
        Some(self.layout.get_or_init(|| Layout::fitting_for(pattern, LinearSolver::Auto)))
    }

    /// The number of equations.
    pub(crate) fn size(&self) -> usize {
        self.rhs.output_count()
    }
}
