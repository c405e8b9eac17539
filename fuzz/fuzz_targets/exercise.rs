//! What must hold of anything that a reader of models returns.

use stiffkit_core::{Dual, System};
use stiffkit_model::{Error, Model};

pub fn exercise(text: &str, outcome: Result<Model, Error>) {
    let model = match outcome {
        Ok(model) => model,
        Err(error) => {
            assert!(error.location().is_none_or(|place| text.get(place.bytes.clone()).is_some()));
            return;
        }
    };
    assert!(model.warnings().iter().all(|w| text.get(w.location.bytes.clone()).is_some()));
    let (start, end) = model.settings().span();
    let (y, p) = model.start(start);
    let (mut system, mut dy) = (model.system(), y.clone());
    system.rhs(start, &y, &p, &mut dy).unwrap();
    model.columns().row(start, &y, &p).unwrap();
    let _ = model.condition(text.lines().last().unwrap_or_default());
    // The rest costs more than linear time.
    if y.len() > 100 {
        return;
    }
    system.pattern(start, &y, &p).unwrap();
    if let Some(jump) = system.next_discontinuity(start, end, &p) {
        assert!(jump != start && (jump > start) == (end > start));
    }
    let dual = |values: &[f64]| values.iter().map(|&value| Dual::from(value)).collect::<Vec<_>>();
    let system = system.differentiable().unwrap();
    system.rhs_dual(start.into(), &dual(&y), &dual(&p), &mut dual(&dy)).unwrap();
}
