//! Circuits and controls.

use crate::member::{Dice, Entry, Member};

pub(super) const ALL: &[Entry] = &[
    ("clamp", clamp),
    ("rectifier", rectifier),
    ("bridge", bridge),
    ("limiter", limiter),
    ("relaxation", relaxation),
    ("thermostat", thermostat),
    ("tracking", tracking),
];

fn clamp(dice: &mut Dice) -> Member {
    let (peak, w, r) = (dice.between(5.0, 24.0), dice.decades(1.0, 4.0), dice.decades(1.0, 4.0));
    let (c, leak) = (dice.decades(-4.0, -1.0) / (r * w), dice.decades(-16.0, -9.0));
    let text =
        format!("v' = (({peak:e}*sin({w:e}*t)-v)/{r:e} - {leak:e}*(exp((v-3.3)/0.026)-1))/{c:e}");
    Member::new(text, dice.between(10.0, 40.0) / w)
}

fn rectifier(dice: &mut Dice) -> Member {
    let (peak, w, r) = (dice.between(3.0, 17.0), dice.decades(1.0, 4.0), dice.decades(2.0, 5.0));
    let (c, leak) = (dice.decades(1.0, 3.0) / (r * w), dice.decades(-14.0, -9.0));
    let text = format!("v' = ({leak:e}*(exp(({peak:e}*sin({w:e}*t)-v)/0.05)-1) - v/{r:e})/{c:e}");
    Member::new(text, dice.between(30.0, 120.0) / w)
}

/// A full-wave rectifier of ideal diodes behind a small resistance.
fn bridge(dice: &mut Dice) -> Member {
    let (w, charging, load) =
        (dice.decades(1.0, 4.0), dice.decades(0.0, 3.0), dice.decades(-3.0, -1.0));
    let text = format!("v' = {w:e}*({charging:e}*max(abs(10*sin({w:e}*t))-1.4-v,0) - {load:e}*v)");
    Member::new(text, dice.between(20.0, 60.0) / w)
}

/// Two opposed diodes across a ringing tank.
fn limiter(dice: &mut Dice) -> Member {
    let (leak, drive, loss) =
        (dice.decades(-14.0, -8.0), dice.decades(-0.5, 1.5), dice.decades(-1.5, 0.0));
    let text =
        format!("v' = {drive:e}*sin(0.7*t) - i - {loss:e}*v - {leak:e}*sinh(v/0.03) | i' = v");
    Member::new(text, dice.between(10.0, 40.0))
}

fn relaxation(dice: &mut Dice) -> Member {
    let mu = dice.decades(0.5, 4.0);
    Member::new(
        format!("x' = y | y' = {mu:e}*(1-x^2)*y - x | init x=2"),
        dice.between(1.0, 4.0) * mu,
    )
}

fn thermostat(dice: &mut Dice) -> Member {
    let (tau, set, spare) =
        (dice.decades(-2.0, 3.0), dice.between(16.0, 25.0), dice.decades(-0.5, 2.0));
    let top = set + spare;
    let text = format!("u' = (10 - u + {:e}*heav({set:e}-u))/{tau:e} | init u=15", top - 10.0);
    Member::new(text, 10.0 * tau).exact(move |t| [set.min(top + (15.0 - top) * (-t / tau).exp())])
}

/// A relay that follows a moving target for as long as it is fast enough.
fn tracking(dice: &mut Dice) -> Member {
    let (size, w, speed) =
        (dice.decades(-2.0, 2.0), dice.decades(-1.0, 2.0), dice.between(0.6, 3.0));
    let text =
        format!("x' = {:e}*sign({size:e}*sin({w:e}*t)-x) | init x={size:e}", speed * size * w);
    let member = Member::new(text, dice.between(8.0, 20.0) / w).hidden();
    if speed > 1.0 {
        member.exact(move |t| [size * (w * t).sin().max(1.0 - speed * w * t)])
    } else {
        member
    }
}
