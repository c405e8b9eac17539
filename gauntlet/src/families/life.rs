//! Neurons, epidemics, ecology and dosing.

use std::f64::consts::PI;

use crate::member::{Dice, Entry, Member};

pub(super) const ALL: &[Entry] = &[
    ("hodgkin-huxley", hodgkin_huxley),
    ("spikes", spikes),
    ("epidemic", epidemic),
    ("lockdown", lockdown),
    ("predator-prey", predator_prey),
    ("slow-hopf", slow_hopf),
    ("hill", hill),
    ("pulse", pulse),
    ("window", window),
    ("brief-event", brief_event),
    ("doses", doses),
];

fn hodgkin_huxley(dice: &mut Dice) -> Member {
    let text = format!(
        "v' = {:e} - 120*m^3*h*(v-50) - 36*n^4*(v+77) - 0.3*(v+54.4)
        | m' = 0.1*(v+40)/(1-exp(-(v+40)/10))*(1-m) - 4*exp(-(v+65)/18)*m
        | h' = 0.07*exp(-(v+65)/20)*(1-h) - h/(1+exp(-(v+35)/10))
        | n' = 0.01*(v+55)/(1-exp(-(v+55)/10))*(1-n) - 0.125*exp(-(v+65)/80)*n
        | init v=-65, m=0.05, h=0.6, n=0.32",
        dice.decades(0.0, 2.0)
    );
    Member::new(text, dice.between(10.0, 40.0))
}

/// An exponential integrate-and-fire neuron, whose upstroke outruns the spacing of the times.
fn spikes(dice: &mut Dice) -> Member {
    let (slope, current, peak) =
        (dice.between(1.0, 4.0), dice.between(700.0, 1500.0), dice.between(-30.0, 30.0));
    let text = format!(
        "v' = (-30*(v+70.6) + 30*{slope:e}*exp((v+50.4)/{slope:e}) - w + {current:e})/281
        | w' = (4*(v+70.6) - w)/144 | n' = 0 | init v=-70.6
        | global 1 v-({peak:e}) {{v=-60; w=w+80.5; n=n+1}}"
    );
    Member::new(text, dice.between(30.0, 80.0))
}

fn epidemic(dice: &mut Dice) -> Member {
    let (births, contact) = (dice.decades(-4.5, -2.5), dice.between(0.3, 1.5));
    let text = format!(
        "s' = {births:e}*(1-s) - {contact:e}*s*i | i' = {contact:e}*s*i - 0.1*i | init s=0.999, i=0.001"
    );
    Member::new(text, dice.between(0.2, 0.6) / births).magnifying()
}

/// Contacts are cut while the infected exceed a threshold, which holds them at it.
fn lockdown(dice: &mut Dice) -> Member {
    let (threshold, contact) = (dice.decades(-2.5, -1.0), dice.between(0.25, 0.8));
    let text = format!(
        "r = if(i>{threshold:e})then(0.05)else({contact:e})*s*i | s' = -r | i' = r - 0.1*i | init s=0.999, i=0.001"
    );
    Member::new(text, dice.between(3.0, 12.0) / threshold)
}

fn predator_prey(dice: &mut Dice) -> Member {
    let prey = dice.decades(0.3, 1.8);
    let text = format!("x' = x*(1-y) | y' = y*(x-1) | init x={prey:e}, y=1");
    Member::new(text, dice.between(2.0, 3.0) * (prey + 5.0)).magnifying()
}

fn slow_hopf(dice: &mut Dice) -> Member {
    let (drift, w) = (dice.decades(-2.3, -0.8), dice.between(0.3, 2.0));
    let text = format!(
        "m = -1 + {drift:e}*t - x^2 - y^2 | x' = m*x - {w:e}*y | y' = {w:e}*x + m*y | init x=0.5"
    );
    Member::new(text, dice.between(2.3, 3.0) / drift).magnifying()
}

fn hill(dice: &mut Dice) -> Member {
    let (n, half, loss) =
        (dice.between(0.5, 0.95), dice.decades(-2.0, 0.0), dice.decades(-0.5, 2.0));
    let text = format!("c' = -{loss:e}*c | e' = c^{n:e}/({half:e}+c^{n:e}) - e | init c=1");
    Member::new(text, dice.between(20.0, 200.0))
}

/// A smooth, narrow input of one of three shapes.
fn pulse(dice: &mut Dice) -> Member {
    let (end, narrowness, dose) =
        (dice.decades(0.0, 4.0), dice.decades(-6.0, -2.0), dice.decades(-2.0, 2.0));
    let (centre, width) =
        (end * (f64::from(dice.0.u8(1..8)) + dice.between(0.3, 0.7)) / 8.0, end * narrowness);
    let s = format!("(t-{centre:e})/{width:e}");
    let (shape, area) = match dice.0.u8(..3) {
        0 => (format!("exp(-({s})^2)"), PI.sqrt()),
        1 => (format!("(1-tanh(2*{s})^2)"), 1.0),
        _ => (format!("(tanh(3*{s}+2)-tanh(3*{s}-2))"), 8.0 / 3.0),
    };
    let member = Member::new(format!("x' = {:e}*{shape}", dose / (area * width)), end);
    let member = if narrowness < 1e-3 { member.hidden() } else { member };
    member.exact(move |t| [if t < centre { 0.0 } else { dose }])
}

/// An input that is on only while a clock is within a narrow range.
fn window(dice: &mut Dice) -> Member {
    let (speed, from, width) =
        (dice.decades(-2.0, 2.0), dice.between(1.0, 9.0), dice.decades(-4.0, -1.0));
    let text = format!(
        "x' = {speed:e} | y' = if((x>{from:e})&(x<{:e}))then({:e})else(0)",
        from + width,
        speed / width
    );
    Member::new(text, 10.0 / speed)
        .hidden()
        .exact(move |t| [speed * t, ((speed * t - from) / width).clamp(0.0, 1.0)])
}

fn brief_event(dice: &mut Dice) -> Member {
    let (rate, from, width) =
        (dice.decades(-2.0, 2.0), dice.between(0.1, 0.9), dice.decades(-6.0, -2.0));
    let text = format!(
        "x' = -{rate:e}*x | n' = 0 | init x=1 | global 1 ((x>{from:e})&(x<{:e}))-0.5 {{n=n+1}}",
        from + width
    );
    Member::new(text, 5.0 / rate)
        .exact(move |t| [(-rate * t).exp(), f64::from((-rate * t).exp() < from + width)])
}

/// A short infusion every day, with saturable clearance.
fn doses(dice: &mut Dice) -> Member {
    let (length, uptake, k) =
        (dice.decades(-3.0, 0.0), dice.decades(-1.0, 3.0), dice.decades(-5.0, 1.0));
    let text = format!(
        "g' = heav({length:e}-mod(t,24))*100/{length:e} - {uptake:e}*g | c' = {uptake:e}*g - 6*c/({k:e}+c)"
    );
    Member::new(text, dice.between(60.0, 150.0)).hidden()
}
