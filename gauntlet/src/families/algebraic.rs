//! Models with algebraic equations.

use crate::member::{Dice, Entry, Member};

pub(super) const ALL: &[Entry] = &[
    ("titration", titration),
    ("binding", binding),
    ("tight-binding", tight_binding),
    ("linear-dae", linear_dae),
    ("series-diode", series_diode),
];

/// The larger root of `x² - b x - c`, without cancellation.
fn larger_root(b: f64, c: f64) -> f64 {
    let root = (b * b + 4.0 * c).sqrt();
    if b > 0.0 { 0.5 * (b + root) } else { 2.0 * c / (root - b) }
}

/// The charge balance has a negative root too, in either of its forms. `p` sums the pH.
fn titration(dice: &mut Dice) -> Member {
    let (acid, rate) = (dice.decades(-4.0, 0.0), dice.decades(-5.0, 0.0));
    let balance = if dice.0.bool() {
        format!("h + b - {acid:e} - 1e-14/h")
    } else {
        format!("h*(h + b - {acid:e}) - 1e-14")
    };
    let text = format!(
        "b' = {rate:e} | 0 = {balance} | 0 = p + log10(abs(h)) | solve h={acid:e} | solve p=1"
    );
    Member::new(text, dice.between(1.1, 3.0) * acid / rate).exact(move |t| {
        let h = larger_root(acid - rate * t, 1e-14);
        [rate * t, h, -h.log10()]
    })
}

/// The complex follows the ligand until the receptor is full. The other root goes straight on.
fn binding(dice: &mut Dice) -> Member {
    let (receptor, rate) = (dice.decades(-2.0, 2.0), dice.decades(-2.0, 2.0));
    let k = receptor * dice.decades(-9.0, -2.0);
    let text = format!("l' = {rate:e} | 0 = ({receptor:e}-c)*(l-c) - {k:e}*c | solve c=0");
    Member::new(text, dice.between(1.3, 4.0) * receptor / rate).exact(move |t| {
        let ligand = rate * t;
        [ligand, ligand - larger_root(ligand - receptor - k, k * ligand)]
    })
}

/// Nearly all of the substrate is bound, so the total falls exponentially.
fn tight_binding(dice: &mut Dice) -> Member {
    let (k, total, rate) =
        (dice.decades(-13.0, -8.0), dice.decades(0.0, 3.0), dice.decades(-1.0, 1.0));
    let enzyme = total * dice.between(1.5, 10.0);
    let text = format!(
        "c = {enzyme:e}*s/({k:e}+s) | a' = -{rate:e}*c | 0 = s + c - a | solve s=0 | init a={total:e}"
    );
    Member::new(text, dice.between(2.0, 8.0) / rate)
}

fn linear_dae(dice: &mut Dice) -> Member {
    let (gain, w) = (dice.decades(0.0, 5.0), dice.decades(-0.5, 0.5));
    let text = format!("x' = z - x | 0 = z/{gain:e} + x - sin({w:e}*t) | solve z=0");
    Member::new(text, 10.0).exact(move |t| {
        let (a, (sin, cos)) = (1.0 + gain, (w * t).sin_cos());
        let lag = gain * w * (cos - (-a * t).exp()) / (a * a + w * w);
        let x = gain * a * sin / (a * a + w * w) - lag;
        [x, gain * ((a + w * w) * sin / (a * a + w * w) + lag)]
    })
}

/// A source charges a capacitor through a resistor and a diode, whose voltage is the unknown.
fn series_diode(dice: &mut Dice) -> Member {
    let (peak, r, leak) =
        (dice.between(2.0, 15.0), dice.decades(0.0, 3.0), dice.decades(-14.0, -9.0));
    let (c, load) = (dice.decades(-1.0, 1.0) / r, r * dice.decades(1.0, 2.5));
    let text = format!(
        "i = ({peak:e}*sin(t) - v - d)/{r:e} | v' = (i - v/{load:e})/{c:e} | 0 = i - {leak:e}*(exp(d/0.026)-1) | solve d=0"
    );
    Member::new(text, dice.between(10.0, 40.0))
}
