//! Random stiff linear systems, whose solutions are known in closed form.

use fastrand::Rng;
use stiffkit::prelude::*;

use crate::{STIFF, assert_close, each};

/// In the coordinates `x = H y`, with `H` a reflection, each pair is a damped rotation about the
/// forced motion `sin(t)`. Running backward mirrors the time.
#[derive(Clone)]
struct Linear {
    normal: Vec<f64>,
    /// The decay rate and the frequency of each pair.
    pairs: Vec<(f64, f64)>,
    direction: f64,
}

impl Linear {
    fn random(rng: &mut Rng) -> Self {
        let mut pair = |k: usize| {
            let rate = 10_f64.powf(if k == 0 { -rng.f64() } else { 6.0 * rng.f64() });
            (rate, rate * 1.5 * rng.f64())
        };
        let pairs: Vec<_> = (0..4).map(&mut pair).collect();
        let pairs = pairs[..rng.usize(2..=4)].to_vec();
        let normal: Vec<_> = (0..2 * pairs.len()).map(|_| rng.f64() - 0.5).collect();
        let length = normal.iter().map(|v| v * v).sum::<f64>().sqrt();
        Self {
            normal: normal.iter().map(|v| v / length).collect(),
            pairs,
            direction: if rng.bool() { 1.0 } else { -1.0 },
        }
    }

    fn reflect<S: Scalar>(&self, v: &mut [S]) {
        let along: S = v.iter().zip(&self.normal).map(|(&v, &n)| v * n).sum();
        v.iter_mut().zip(&self.normal).for_each(|(v, &n)| *v -= along * (2.0 * n));
    }

    fn exact(&self, t: f64) -> Vec<f64> {
        let t = t * self.direction;
        let pair = |&(rate, frequency): &(f64, f64)| {
            [(frequency * t).cos(), (frequency * t).sin()]
                .map(|turn| t.sin() + (-rate * t).exp() * turn)
        };
        let mut y: Vec<_> = self.pairs.iter().flat_map(pair).collect();
        self.reflect(&mut y);
        y
    }
}

impl Rhs for Linear {
    fn eval<S: Scalar>(&self, t: S, y: &[S], _: &[S], dy: &mut [S]) -> Result<(), Refused> {
        let t = t * self.direction;
        dy.copy_from_slice(y);
        self.reflect(dy);
        for (x, &(rate, frequency)) in dy.chunks_exact_mut(2).zip(&self.pairs) {
            let (a, b) = (x[0] - t.sin(), x[1] - t.sin());
            x[0] = (t.cos() - a * rate - b * frequency) * self.direction;
            x[1] = (t.cos() + a * frequency - b * rate) * self.direction;
        }
        self.reflect(dy);
        Ok(())
    }
}

#[test]
fn tolerances_direction_dense_output_and_events() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let system = Linear::random(&mut rng);
        let (end, tolerance) = (10.0 * system.direction, 10_f64.powf(-3.0 - 7.0 * rng.f64()));
        // The forced motion carries this combination through zero several times.
        let gauge = |y: &[f64]| {
            let mut x = y.to_vec();
            system.reflect(&mut x);
            x[0]
        };
        let samples: Vec<_> =
            (0..=4000).map(|k| gauge(&system.exact(end * f64::from(k) / 4000.0))).collect();
        let crossings = samples.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count();

        println!("seed {seed}, tolerance {tolerance:e}");
        each(STIFF, |method| {
            let problem = Problem::generic(&system, system.exact(0.0), (0.0, end))
                .rtol(tolerance)
                .atol(tolerance);
            let solution = problem.event(Event::new(|_, y| gauge(y))).solve_with(method).unwrap();
            // The errors of BDF's many steps add up most.
            let bound = tolerance * if method == NamedMethod::Bdf { 200.0 } else { 40.0 };
            for t in (0..60).map(|_| end * rng.f64().powi(6)).chain([end]) {
                assert_close(&solution.at(t).unwrap().to_vec(), &system.exact(t), bound);
            }
            assert_eq!(solution.events().len(), crossings);
            solution
                .events()
                .iter()
                .for_each(|event| assert_close(&[gauge(&system.exact(event.t))], &[0.0], bound));
        });
    }
}
