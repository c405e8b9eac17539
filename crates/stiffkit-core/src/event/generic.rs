//! Events that are written once for any scalar, so that derivatives can pass through them.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::Event;
use crate::Scalar;
use crate::system::Recording;
use crate::trace::{Linearised, Place, Trace};

/// An event whose function and action are generic, as an [`Rhs`](crate::Rhs) is. Sensitivities and
/// gradients follow it. Pass it to [`Event::generic`].
pub trait GenericEvent {
    /// The function at whose zeros the event occurs.
    fn function<S: Scalar>(&self, t: S, y: &[S], p: &[S]) -> S;

    /// Changes the state and the parameters there.
    fn action<S: Scalar>(&self, t: S, y: &mut [S], p: &mut [S]);
}

impl<'a> Event<'a> {
    /// The event with this function and this action. Unlike one made of closures, it may act in a
    /// problem with [sensitivities](crate::Problem::sensitivities).
    pub fn generic(event: impl GenericEvent + 'a) -> Self {
        let event = Rc::new(event);
        let [watching, timing] = [(); 2].map(|()| Rc::clone(&event));
        let clocks = move |t, y: &[f64], p: &[f64]| {
            let mut recording = Recording::default();
            recording.record((t, y, p), 1, |(t, y, p, g)| g[0] = timing.function(t, y, p));
            recording.results().chain(recording.margins()).collect()
        };
        let plain = Self::parametric(move |t, y, p| watching.function(t, y, p));
        plain.then_traced(clocks, move |t, y, p, trace| {
            trace.into_iter().for_each(|trace| note_action(&*event, (t, y, p), trace));
            event.action(t, y, p);
            Ok(ControlFlow::Continue(()))
        })
    }
}

fn note_action(event: &impl GenericEvent, at: (f64, &[f64], &[f64]), trace: &mut Trace) {
    let (mut recording, n) = (Recording::default(), at.1.len());
    recording.record(at, n + at.2.len(), |(t, y, p, after)| {
        event.action(t, y, p);
        after[..n].copy_from_slice(y);
        after[n..].copy_from_slice(p);
    });
    let places = (0..n).map(Place::State).chain((0..).map(Place::Parameter));
    let changes = |(place, after): &(Place, Linearised)| after.terms != [(*place, 1.0)];
    trace.assign_together(places.zip(recording.results()).filter(changes));
}
