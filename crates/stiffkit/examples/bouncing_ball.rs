//! Events: a ball loses a fifth of its speed at each bounce, until it has almost none.

use std::ops::ControlFlow;

use stiffkit::prelude::*;

fn main() -> Result<(), stiffkit::Error> {
    let fall = |_t, y: &[f64; 2], dy: &mut [f64; 2]| *dy = [y[1], -9.81];
    let bounce = Event::new(|_t, y| y[0]).falling().then_decide(|_t, y, _p| {
        y[1] *= -0.8;
        if y[1] < 1.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let apex = Event::new(|_t, y| y[1]).falling();
    let solution = Problem::new(fall, [2.0, 0.0], (0.0, 60.0)).event(bounce).event(apex).solve()?;

    for event in solution.events() {
        match event.index {
            0 => println!("t = {:.4}: lands at {:.3} m/s", event.t, -event.y[1]),
            _ => println!("t = {:.4}: rises to {:.3} m", event.t, event.y[0]),
        }
    }
    println!("{:?} at t = {:.4}", solution.status(), solution.final_time());
    Ok(())
}
