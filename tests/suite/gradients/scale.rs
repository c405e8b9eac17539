//! Adjoints with many parameters, and over long spans.

use super::*;

/// A stiff network whose rates span six decades, and the squares of its species at ten times.
struct Network;

impl Rhs for Network {
    fn eval<S: Scalar>(&self, _: S, y: &[S], p: &[S], dy: &mut [S]) -> Result<(), Refused> {
        for (r, &k) in p.iter().enumerate() {
            let (from, reach) = (r / 4, |root| 1 + (3.0 * spread(r, root)) as usize);
            let near = |root| (from + reach(root)).min(y.len() - 1);
            let rate = if r % 4 >= 2 { k * y[from] * y[near(7.0)] } else { k * y[from] };
            dy[from] -= rate;
            dy[if r % 2 == 0 { near(3.0) } else { from.saturating_sub(reach(3.0)) }] += rate;
        }
        Ok(())
    }
}

impl Loss for Network {
    fn times(&self) -> &[f64] {
        &[10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0, 100.0]
    }

    fn term<S: Scalar>(&self, _: usize, y: &[S], _: &[S]) -> S {
        y.iter().map(|y| y.powi(2)).sum()
    }
}

fn spread(k: usize, root: f64) -> f64 {
    (k as f64 * root.sqrt()).fract()
}

fn rates() -> Vec<f64> {
    (0..100).map(|r| 10_f64.powf(6.0 * spread(r, 2.0) - 2.0)).collect()
}

fn network(rtol: f64) -> Problem<'static> {
    let y0: Vec<_> = (0..25).map(|i| 0.1 + spread(i, 5.0)).collect();
    Problem::generic(Network, y0, (0.0, 100.0)).parameters(rates()).rtol(rtol).atol(1e-3 * rtol)
}

#[test]
fn the_adjoint_of_a_stiff_network_stays_with_a_stiff_method() {
    for rtol in [1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-7] {
        let problem = network(rtol).max_steps(3000);
        let steps = problem.gradient(&Network, 0..100).unwrap().stats.steps;
        assert!(steps < 2000, "{steps} steps at {rtol}");
    }
}

#[test]
fn ten_terms_take_few_steps_and_agree_with_sensitivities() {
    let gradient = |rtol, mode| network(rtol).gradient_with(Radau, &Network, 0..100, mode).unwrap();
    let by_logarithms = |slopes: &[f64]| slopes.iter().zip(rates()).map(|(a, b)| a * b).collect();
    let [expected, found]: [Vec<_>; 2] =
        [(1e-10, GradientMode::Forward), (1e-9, GradientMode::Adjoint)]
            .map(|(rtol, mode)| by_logarithms(&gradient(rtol, mode).slopes));
    assert_relative(&found, &expected, 1e-6, "network");
    let plain = network(1e-6).solve_with(Radau).unwrap().stats().steps;
    let steps = gradient(1e-6, GradientMode::Adjoint).stats.steps;
    assert!(steps < 4 * plain, "{steps} steps beside {plain}");
}

/// A chain of so many cells that oscillates for ever, with a parameter for each.
fn chain(cells: usize) -> Model {
    let last = cells - 1;
    let text = format!(
        "par k[0..{last}]=2\nu'=1+u*u*v-4*u\nv'=3*u-u*u*v\nx0'=u-k0*x0\nx[1..{last}]'=k[j-1]*x[j-1]-k[j]*x[j]\ninit u=1.5, v=3"
    );
    text.parse().unwrap()
}

#[test]
fn many_parameters_get_an_adjoint_that_agrees_across_checkpoints() {
    let (model, loss) = (chain(20), Probe { integrates: true, ..probe(21, &[31.0, 77.0, 100.0]) });
    let problem = || model.problem((0.0, 100.0)).rtol(1e-9);
    let wrt = || (0..20).map(Wrt::Parameter).chain([Wrt::InitialValue(0)]);
    let expected =
        flat(problem().gradient_with(Dop853, &loss, wrt(), GradientMode::Forward).unwrap());
    each(&[NamedMethod::Auto, NamedMethod::Radau, NamedMethod::Bdf], |method| {
        let found = problem().gradient_with(method, &loss, wrt(), GradientMode::Auto).unwrap();
        assert_eq!(found.mode, GradientMode::Adjoint);
        assert_relative(
            &flat(found),
            &expected,
            if method == NamedMethod::Bdf { 1e-5 } else { 1e-6 },
            "chain",
        );
    });
    assert_eq!(problem().gradient(&loss, [0, 1]).unwrap().mode, GradientMode::Forward);
}

#[test]
fn ten_times_the_span_takes_under_four_times_the_memory() {
    let model = chain(100);
    let peak = |end: f64| {
        let gradient =
            || drop(model.problem((0.0, end)).gradient(&probe(5, &[end]), 0..100).unwrap());
        // The first run builds the model's tapes.
        gradient();
        allocation_counter::measure(gradient).bytes_max as f64
    };
    let peaks = [20.0, 200.0, 2000.0].map(peak);
    println!("peak bytes: {peaks:?}");
    assert!(peaks[1] < 4.0 * peaks[0] && peaks[2] < 4.0 * peaks[1], "{peaks:?}");
}
