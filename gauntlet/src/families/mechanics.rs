//! Friction, contact and flow.

use std::f64::consts::PI;

use crate::member::{Dice, Entry, Member};

pub(super) const ALL: &[Entry] = &[
    ("friction", friction),
    ("stick-slip", stick_slip),
    ("two-blocks", two_blocks),
    ("contact", contact),
    ("tanks", tanks),
    ("flooding", flooding),
];

/// Each half swing is about a centre that friction displaces, until the spring cannot overcome it.
fn friction(dice: &mut Dice) -> Member {
    let (w, start) = (dice.decades(-1.0, 2.0), dice.decades(-2.0, 2.0));
    let play = start * dice.between(0.06, 0.6);
    let text = format!("x' = v | v' = -{:e}*(x + {play:e}*sign(v)) | init x={start:e}", w * w);
    Member::new(text, 30.0 / w).exact(move |t| {
        let (mut x, mut phase) = (start, w * t);
        while x.abs() > play && phase > PI {
            (x, phase) = (2.0 * play.copysign(x) - x, phase - PI);
        }
        let swing = if x.abs() > play { x - play.copysign(x) } else { 0.0 };
        [x - swing * (1.0 - phase.cos()), -w * swing * phase.sin()]
    })
}

/// A block on a moving belt, with friction that weakens with the slip.
fn stick_slip(dice: &mut Dice) -> Member {
    let (belt, grip, fade) =
        (dice.decades(-1.0, -0.3), dice.between(0.5, 2.0), dice.decades(0.0, 1.0));
    let text =
        format!("s = v - {belt:e} | x' = v | v' = -x - {grip:e}*sign(s)/(1+{fade:e}*abs(s))");
    Member::new(text, dice.between(20.0, 60.0))
}

/// Two blocks on a spring, one of them shaken. Either or both may stick.
fn two_blocks(dice: &mut Dice) -> Member {
    let (first, second, force) =
        (dice.between(0.2, 1.0), dice.between(0.1, 1.0), dice.between(0.8, 2.0));
    let text = format!(
        "x' = u | y' = v | u' = y - x + {force:e}*sin({:e}*t) - {first:e}*sign(u) | v' = x - y - {second:e}*sign(v)",
        dice.between(0.2, 1.0)
    );
    Member::new(text, dice.between(10.0, 30.0))
}

/// A ball on a stiff floor, by Hertz's law with damping.
fn contact(dice: &mut Dice) -> Member {
    let (stiffness, damping) = (dice.decades(4.0, 10.0), dice.between(0.02, 0.2));
    let text =
        format!("x' = v | v' = -9.81 + {stiffness:e}*max(-x,0)^1.5*(1-{damping:e}*v) | init x=1");
    Member::new(text, dice.between(1.0, 2.5))
}

/// Two tanks level out through an orifice, in finite time.
fn tanks(dice: &mut Dice) -> Member {
    let (k, low, head) = (dice.decades(-3.0, 1.0), dice.between(0.0, 3.0), dice.decades(-1.0, 2.0));
    let text =
        format!("q = {k:e}*sqrt(a-b) | a' = -q | b' = q | init a={:e}, b={low:e}", low + head);
    Member::new(text, dice.between(1.3, 10.0) * head.sqrt() / k).exact(move |t| {
        let left = (head.sqrt() - k * t).max(0.0).powi(2);
        [low + 0.5 * (head + left), low + 0.5 * (head - left)]
    })
}

fn flooding(dice: &mut Dice) -> Member {
    let (sea, first) = (dice.between(6.0, 20.0), dice.decades(-2.0, 0.0));
    let second = first * dice.between(0.2, 0.6);
    let text = format!(
        "p = {first:e}*sign({sea:e}-a)*sqrt(abs({sea:e}-a)) | q = if(a>5)then({second:e}*sign(a-b)*sqrt(abs(a-b)))else(0)
        | a' = p - q | b' = q"
    );
    Member::new(text, dice.between(20.0, 200.0) / second)
}
