//! What a gradient by many parameters costs, in plain solves and beside diffsol's adjoint, and the
//! time of a whole fit.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stiffkit::GradientMode;
use stiffkit::fit::{Fit, Free};
use stiffkit::model::Model;
use stiffkit::prelude::*;

use crate::cases::Reactions;
use crate::contender::{Contender, Outcome, Peers, Team};
use crate::figure::Figure;
use crate::report::Report;
use crate::table::Table;
use crate::timing::in_turns_for;

const PARAMETERS: [usize; 3] = [100, 400, 1600];
const TIMES: [u32; 2] = [1, 10];
/// The tolerance at which a gradient is compared with a plain solve.
const RTOL: f64 = 1e-6;
/// Solvers are compared at the loosest tolerance that gives this error, relative to the largest
/// derivative by the logarithm of a rate.
const ERROR: f64 = 1e-4;
const LENGTH: Duration = Duration::from_secs(2);

pub(crate) fn measure(peers: &impl Peers, report: &mut Report) -> Result<()> {
    let mut table = Table::new([
        "Parameters",
        "Terms",
        "Right side",
        "Plain solves",
        "Error",
        "Times as fast as diffsol",
    ]);
    for (count, times) in PARAMETERS.into_iter().flat_map(|count| TIMES.map(|times| (count, times)))
    {
        let network = Reactions::new(count, times);
        rows(&network, peers.gradient(&network))?.into_iter().for_each(|row| table.row(row));
    }
    report.table("gradient", table);
    report.table("fit", pinene()?);
    Ok(())
}

fn rows(network: &Reactions, peers: Vec<Contender<'_>>) -> Result<Vec<Vec<String>>> {
    let (model, count): (Model, _) = (network.text().parse()?, network.rates.len());
    let pose = |is_model: bool, rtol: f64| {
        let generic = || Problem::generic(network.clone(), network.y0.clone(), network.span());
        let problem = if is_model {
            model.problem(network.span())
        } else {
            generic().parameters(network.rates.clone())
        };
        problem.rtol(rtol).atol(Reactions::ATOL * rtol)
    };
    let reference =
        pose(true, 1e-10).gradient_with(Radau, network, 0..count, GradientMode::Adjoint)?.slopes;
    let largest = |slope: &dyn Fn(usize) -> f64| {
        (0..count).map(|k| (slope(k) * network.rates[k]).abs()).fold(0.0, f64::max)
    };
    let error =
        |found: Outcome| largest(&|k| found.y[k] - reference[k]) / largest(&|k| reference[k]);
    let loosest = |contender: &Contender<'_>| {
        let meets =
            |&rtol: &f64| (contender.solve)(rtol).is_some_and(|found| error(found) <= ERROR);
        (8..=20).map(|k| 10_f64.powf(-0.5 * f64::from(k))).find(meets)
    };

    let ours = [true, false].map(|is_model| {
        let gradient = Contender::new(Team::Stiffkit, "gradient", move |rtol| {
            Some(Outcome {
                y: pose(is_model, rtol).gradient(network, 0..count).ok()?.slopes,
                ..Outcome::default()
            })
        });
        let plain = move |rtol| {
            Some(
                pose(is_model, rtol).output(Output::At(network.times.clone())).solve().ok()?.into(),
            )
        };
        (gradient, Contender::new(Team::Stiffkit, "plain", plain))
    });
    let mut jobs = Vec::new();
    for (gradient, plain) in &ours {
        jobs.extend([
            (gradient, RTOL),
            (plain, RTOL),
            (gradient, loosest(gradient).context("no tolerance gives the error")?),
        ]);
    }
    jobs.extend(peers.iter().filter_map(|peer| Some((peer, loosest(peer)?))));
    let times = in_turns_for(LENGTH, &jobs, |(contender, rtol)| (contender.solve)(*rtol));
    let diffsol = times[6..].iter().copied().reduce(|a, b| a.with(b, f64::min));

    let row = |(k, side): (usize, &str)| {
        let error = error((ours[k].0.solve)(RTOL).context("the gradient has failed")?);
        let speed = diffsol.map_or("diffsol misses the error".into(), |time| {
            (time / times[3 * k + 2]).to_string()
        });
        let cost = times[3 * k] / times[3 * k + 1];
        Ok(vec![
            count.to_string(),
            network.times.len().to_string(),
            side.into(),
            cost.to_string(),
            format!("{error:.0e}"),
            speed,
        ])
    };
    ["model", "generic"].into_iter().enumerate().map(row).collect()
}

/// From the texts of the model and the data to the standard errors.
fn pinene() -> Result<Table> {
    const OPTIMUM: [f64; 5] = [5.926e-5, 2.963e-5, 2.047e-5, 2.745e-4, 3.998e-5];
    let fit = |&factor: &f64| -> Result<f64> {
        let model = include_str!("../../examples/pinene.ode").parse()?;
        let data = include_str!("../../examples/pinene.csv").parse()?;
        let free: Vec<_> = (1..)
            .zip(OPTIMUM)
            .map(|(k, rate)| Free::new(format!("k{k}")).start(factor * rate).log())
            .collect();
        Ok(Fit::new(&model, &[data], &free)?.run(Auto)?.sum_of_squares)
    };
    let (mut table, factors) =
        (Table::new(["Start, over the optimum", "Sum of squares", "Milliseconds"]), [10.0, 0.1]);
    for (factor, time) in factors.iter().zip(in_turns_for(LENGTH, &factors, fit)) {
        let sum = fit(factor)?;
        ensure!((sum - 19.872).abs() < 1e-3, "the fit of α-pinene has ended at {sum}");
        table.row([factor.to_string(), format!("{sum:.4}"), Figure::milliseconds(time)]);
    }
    Ok(table)
}
