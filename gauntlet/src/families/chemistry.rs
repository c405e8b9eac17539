//! Kinetics and combustion.

use crate::member::{Dice, Entry, Member};

pub(super) const ALL: &[Entry] = &[
    ("fermenter", fermenter),
    ("chemostat", chemostat),
    ("saturation", saturation),
    ("robertson", robertson),
    ("evaporation", evaporation),
    ("cracking", cracking),
    ("late-reaction", late_reaction),
    ("flame", flame),
    ("runaway", runaway),
    ("pole", pole),
];

fn fermenter(dice: &mut Dice) -> Member {
    let (k, s, rate) = (dice.decades(-9.0, -1.0), dice.decades(0.0, 3.0), dice.decades(-1.0, 1.0));
    let text = format!(
        "r = {rate:e}*x*s/({k:e}+s) | s' = -r | x' = 0.5*r - 0.002*{rate:e}*x | init s={s:e}, x=0.05"
    );
    Member::new(text, 60.0 / rate)
}

fn chemostat(dice: &mut Dice) -> Member {
    let (k, feed, flow) =
        (dice.decades(-8.0, 0.0), dice.decades(0.0, 2.0), dice.between(0.02, 0.4));
    let text = format!(
        "r = x*s/({k:e}+s) | s' = {flow:e}*({feed:e}-s) - 2*r | x' = r - {flow:e}*x | init s={feed:e}, x=0.01"
    );
    Member::new(text, dice.between(30.0, 80.0))
}

/// The active share of an enzyme, which stops just short of a pole at one.
fn saturation(dice: &mut Dice) -> Member {
    let (k, on, off) = (dice.decades(-6.0, -1.0), dice.decades(-1.0, 2.0), dice.between(0.0, 0.8));
    let text = format!("x' = {on:e}*((1-x)/({k:e}+1-x) - {off:e}*x/({k:e}+x))");
    Member::new(text, dice.between(8.0, 30.0) / on).hidden()
}

fn robertson(dice: &mut Dice) -> Member {
    let (slow, medium, fast) =
        (dice.decades(-3.0, 0.0), dice.decades(3.0, 5.0), dice.decades(6.0, 9.0));
    let text = format!(
        "a' = -{slow:e}*a + {medium:e}*b*c | b' = {slow:e}*a - {medium:e}*b*c - {fast:e}*b^2 | c' = {fast:e}*b^2 | init a=1"
    );
    Member::new(text, dice.decades(2.0, 13.0))
}

/// A fractional order: the amount runs out in finite time.
fn evaporation(dice: &mut Dice) -> Member {
    let (order, rate, m) =
        (dice.between(0.2, 0.9), dice.decades(-2.0, 3.0), dice.decades(-3.0, 3.0));
    let lifetime = m.powf(1.0 - order) / (rate * (1.0 - order));
    let text = format!("m' = -{rate:e}*m^{order:e} | g' = {rate:e}*m^{order:e} | init m={m:e}");
    Member::new(text, dice.between(1.2, 5.0) * lifetime).exact(move |t| {
        let left = m * (1.0 - t / lifetime).max(0.0).powf(1.0 / (1.0 - order));
        [left, m - left]
    })
}

/// An intermediate that is consumed at a fractional order as fast as it is made.
fn cracking(dice: &mut Dice) -> Member {
    let (order, fast, slow) =
        (dice.between(0.4, 0.95), dice.decades(1.0, 7.0), dice.decades(-1.0, 1.0));
    let amount = if dice.0.bool() { "max(b,0)" } else { "b" };
    let text = format!(
        "r = {fast:e}*{amount}^{order:e} | a' = -{slow:e}*a | b' = {slow:e}*a - r | c' = r | init a=1"
    );
    Member::new(text, dice.between(5.0, 40.0) / slow)
}

fn late_reaction(dice: &mut Dice) -> Member {
    let (k, when, b) = (dice.decades(6.0, 12.0), dice.decades(3.0, 9.0), dice.between(1.5, 5.0));
    let text = format!(
        "r = {k:e}*a*b | a' = -r | b' = -r | c' = r | init b={b:e} | global 1 t-{when:e} {{a=a+1}}"
    );
    Member::new(text, 1.7 * when)
        .exact(move |t| if t < when { [0.0, b, 0.0] } else { [0.0, b - 1.0, 1.0] })
}

fn flame(dice: &mut Dice) -> Member {
    let radius = dice.decades(-4.0, -1.0);
    Member::new(format!("y' = y^2 - y^3 | init y={radius:e}"), dice.between(1.5, 3.0) / radius)
}

/// Thermal ignition of a fuel whose conversion ends at a fractional order.
fn runaway(dice: &mut Dice) -> Member {
    let (energy, rise, order) =
        (dice.between(8e3, 2e4), dice.between(300.0, 1500.0), dice.between(0.5, 1.5));
    let text = format!(
        "r = exp({energy:e}*(1/600-1/u))*(1-a)^{order:e} | a' = r | u' = {rise:e}*r - {:e}*(u-600) | init u=600",
        dice.decades(-1.0, 0.7)
    );
    Member::new(text, dice.between(0.5, 2.0))
}

/// The square of the distance from a level falls steadily, and the solution ends there.
fn pole(dice: &mut Dice) -> Member {
    let (level, distance, rate) =
        (f64::from(dice.0.u8(..3)), dice.decades(-1.0, 2.0), dice.decades(-2.0, 2.0));
    let text = format!("y' = -{rate:e}/(y-{level}) | init y={:e}", level + distance);
    Member::new(text, dice.between(0.6, 2.0) * distance * distance / rate).ending()
}
