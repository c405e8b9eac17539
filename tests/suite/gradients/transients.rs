//! What an adjoint must not pass over while it hurries through the transient after a term. In each
//! model the solution is smooth and shows nothing of it.

use super::*;

/// The derivative by `f`, which is zero, of `z` summed over the times. `z` follows `input` plus a slow
/// decay, with a lag of `1 / rate`.
fn slopes(rate: f64, input: &str, more: &str, times: &[f64], rtol: f64) -> [f64; 2] {
    let text = format!("par f=0; z'={rate:e}*({input}+u-z); u'=-0.3*u; init u=1; {more}");
    let model: Model = text.replace("; ", "\n").parse().unwrap();
    [NamedMethod::Auto, NamedMethod::Radau].map(|method| {
        let problem = model.problem((0.0, 10.0)).rtol(rtol).atol(rtol);
        problem.gradient_with(method, &probe(0, times), [0], GradientMode::Adjoint).unwrap().slopes
            [0]
    })
}

/// The response of that lag to the sine of an angle that turns at the rate `omega`, once it has settled.
fn lagging(rate: f64, omega: f64, angle: f64) -> f64 {
    rate * (rate * angle.sin() - omega * angle.cos()) / (rate * rate + omega * omega)
}

const TIMES: [f64; 3] = [3.0, 7.0, 10.0];

#[test]
fn a_faint_oscillation_at_rest_is_not_damped_away() {
    // `x` is `f (1 - cos 200t)`.
    let found = slopes(1e4, "1e-3*x", "x'=200*v; v'=200*(f-x)", &TIMES, 1e-6);
    let at = |t: f64| 1e-3 * (1.0 - lagging(1e4, 200.0, 200.0 * t + std::f64::consts::FRAC_PI_2));
    assert_relative(&found, &[TIMES.map(at).iter().sum(); 2], 1e-3, "oscillation");
}

#[test]
fn a_rough_input_that_is_switched_off_has_its_derivative() {
    let found = slopes(1e3, "f*sin(300*t)", "", &TIMES, 1e-6);
    let expected = TIMES.map(|t| lagging(1e3, 300.0, 300.0 * t)).iter().sum();
    assert_relative(&found, &[expected; 2], 1e-5, "sine");
}

#[test]
fn an_input_just_before_a_term_is_found() {
    let found = slopes(1e5, "f*exp(3000*(t-10))", "", &[10.0], 1e-9);
    assert_relative(&found, &[1.0 / 1.03; 2], 1e-6, "layer");
    let found = slopes(1e5, "f*max(0,t-9.999)", "", &[10.0], 1e-9);
    assert_relative(&found, &[1e-3 - 1e-5; 2], 1e-6, "corner");
}

#[test]
fn a_transient_shorter_than_the_spacing_of_times_counts() {
    for rate in [1e13, 1e17] {
        let expected = TIMES.map(|t| (-0.3 * t).exp()).iter().sum();
        assert_relative(&slopes(rate, "f*u", "", &TIMES, 1e-9), &[expected; 2], 1e-6, "instant");
    }
}

#[test]
fn such_a_transient_counts_beside_an_integral() {
    // `z` is `b`, so the loss is `b + 50 b²`.
    let model: Model = "par b=2\nz'=1e13*(b-z)\ninit z=2".parse().unwrap();
    let loss = Probe { integrates: true, ..probe(0, &[10.0]) };
    let found = model.problem((0.0, 10.0)).rtol(1e-9).gradient_with(
        Radau,
        &loss,
        [0],
        GradientMode::Adjoint,
    );
    assert_relative(&found.unwrap().slopes, &[201.0], 1e-6, "integral");
}

#[test]
fn a_jacobian_that_is_given_need_not_be_exact() {
    let problem = toy(Toy::Timed, &[1.0], &[0.7, 5.0]).jacobian(|_, _, j| j[(0, 0)] = -0.5);
    let found =
        problem.rtol(1e-9).gradient_with(Radau, &probe(0, &[1.0, 2.0]), [0], GradientMode::Adjoint);
    let expected = -f64::exp(-0.7) - 2.0 * f64::exp(-1.4);
    assert_relative(&found.unwrap().slopes, &[expected], 1e-6, "given");
}

#[test]
fn fast_oscillations_that_die_out_are_passed_over() {
    let mut rng = fastrand::Rng::with_seed(11);
    for _ in 0..12 {
        let p = [0.5 + rng.f64(), 10_f64.powf(3.0 + 3.0 * rng.f64()), 0.2 + 0.8 * rng.f64()];
        let [k, omega, zeta] = p;
        let text = format!(
            "par k={k},w={omega},z={zeta}\nx'=w*(v-z*x)\nv'=w*(k*u-x-z*v)\nu'=-0.3*u\ninit u=1"
        );
        // Once it has settled, `x` is a multiple of `u`.
        let loss = |p: &[f64]| {
            let multiple = p[0] / (1.0 + (p[2] - 0.3 / p[1]).powi(2));
            TIMES.iter().map(|t| multiple * (-0.3 * t).exp()).sum()
        };
        let model: Model = text.parse().unwrap();
        let problem = model.problem((0.0, 10.0)).rtol(1e-7).atol(1e-9);
        let found =
            problem.gradient_with(Radau, &probe(0, &TIMES), 0..3, GradientMode::Adjoint).unwrap();
        let expected = differentiated(loss, &p);
        let [by_k, by_zeta] = [1, 3].map(|j| expected[j]);
        assert_relative(&[found.slopes[0], found.slopes[2]], &[by_k, by_zeta], 1e-6, &text);
        assert!((omega * found.slopes[1] - by_zeta * 0.3 / omega).abs() < 1e-6, "{text}");
        let last = found.stats.legs.iter().find(|leg| leg.start == 10.0).unwrap();
        assert!(last.steps < 25, "{text}: {last:?}");
    }
}
