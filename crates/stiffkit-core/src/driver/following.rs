//! Shows the steps of a run to the follower of its derivatives.

use super::advance::Advance;
use crate::follow::Follower;
use crate::trace::Linearised;
use crate::{Cause, Obstacle};

impl Advance<'_> {
    /// The place on the last step's stretched curve just beyond its first jump of the right side.
    /// The step began at `from`.
    #[inline(never)]
    pub(super) fn find_switch(
        &mut self,
        follower: &mut Follower,
        from: f64,
    ) -> Result<Option<f64>, Cause> {
        if self.ode.field.is_sliding() {
            return Err(Obstacle::Sliding.into());
        }
        let (ode, guards, stride) = self.stride(from);
        let switch = follower.find_switch(ode, &stride);
        if switch.is_some() || !follower.may_hide_jumps {
            return Ok(switch);
        }
        let suspected = guards.suspected_jump(ode, stride.step, stride.ends);
        let mut checked = suspected.map_or(Ok(()), |points| follower.check_jump(ode, points));
        if checked.is_err() {
            self.take_back(from);
        } else if stride.ends_on_jump {
            checked = follower.check_discontinuity(ode, stride.step.end, stride.ends[1]);
        }
        checked.map(|()| None)
    }

    /// See [`Follower::approach`].
    pub(super) fn approach(
        &mut self,
        follower: &mut Follower,
        from: f64,
        place: f64,
        clocks: Option<Vec<Linearised>>,
    ) -> Result<(), Cause> {
        let (ode, _, stride) = self.stride(from);
        follower.approach(ode, &stride, place, clocks)
    }

    /// Completes a passage once the method has started afresh beyond it.
    pub(super) fn pass(&mut self, follower: &mut Follower) -> Result<(), Cause> {
        if self.ode.field.is_sliding() {
            return Err(Obstacle::Sliding.into());
        } else if follower.pass(&mut self.ode, &mut self.y, &self.slope)? {
            self.start()?;
        }
        Ok(())
    }
}
