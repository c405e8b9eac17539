//! Fits against published optima and closed forms, and tables as spreadsheets save them.

use std::ops::ControlFlow;

use stiffkit::fit::{Data, Error, Estimate, Fit, Free, Warning};
use stiffkit::model::Model;
use stiffkit::prelude::*;

use crate::assert_close;

const PINENE: [&str; 2] =
    [include_str!("../../examples/pinene.ode"), include_str!("../../examples/pinene.csv")];
/// The estimates and their standard errors, from the matrix exponential.
const PINENE_RATES: [[f64; 2]; 5] = [
    [5.92585e-5, 5.071e-7],
    [2.96340e-5, 4.911e-7],
    [2.04728e-5, 3.095e-6],
    [2.74468e-4, 2.321e-5],
    [3.99795e-5, 8.384e-6],
];

fn model(text: &str) -> Model {
    text.replace("; ", "\n").parse().unwrap()
}

fn pose(text: &str, data: &str, free: &str) -> Result<Fit<'static>, Error> {
    let free: Vec<Free> = free.split(' ').map(|free| free.parse().unwrap()).collect();
    Fit::new(&model(text), &[data.parse()?], &free)
}

fn fit(text: &str, data: &str, free: &str) -> Estimate {
    pose(text, data, free).unwrap().run(Auto).unwrap()
}

fn table(header: &str, times: impl IntoIterator<Item = f64>, value: impl Fn(f64) -> f64) -> String {
    times.into_iter().fold(format!("{header}\n"), |text, t| text + &format!("{t},{}\n", value(t)))
}

#[test]
fn pinene_reaches_the_published_optimum_from_ten_times_off() {
    for (signs, scale) in (0..32).flat_map(|signs| [(signs, ""), (signs, ":log"), (signs, ":0:1")])
    {
        let start = |k: usize| PINENE_RATES[k][0] * if signs >> k & 1 == 0 { 10.0 } else { 0.1 };
        let free: Vec<_> = (0..5).map(|k| format!("k{}={}{scale}", k + 1, start(k))).collect();
        let estimate = fit(PINENE[0], PINENE[1], &free.join(" "));
        assert!((estimate.sum_of_squares - 19.8722).abs() < 1e-4, "{free:?}: {estimate:?}");
        assert!(
            estimate.converged && estimate.warnings.is_empty() && estimate.degrees_of_freedom == 35,
            "{estimate:?}"
        );
        for (found, [value, error]) in estimate.parameters.iter().zip(PINENE_RATES) {
            assert_close(
                &[found.value / value, found.standard_error.unwrap() / error],
                &[1.0, 1.0],
                3e-4,
            );
        }
    }
}

#[test]
fn robertsons_rates_are_recovered_from_a_hundred_times_off() {
    let (rates, times) =
        ([0.04, 3e7, 1e4], (-8..=10).map(|k| 10_f64.powf(f64::from(k) / 2.0)).collect::<Vec<_>>());
    let model = model(
        "par k1=0.04, k2=3e7, k3=1e4; a'=-k1*a+k3*b*c; b'=k1*a-k3*b*c-k2*b*b; c'=k2*b*b; init a=1",
    );
    let exact = model
        .problem((0.0, 1e5))
        .rtol(1e-12)
        .atol(1e-18)
        .output(Output::At(times.clone()))
        .solve()
        .unwrap();
    let columns = ["a", "b", "c"]
        .into_iter()
        .enumerate()
        .map(|(i, name)| (name, exact.states().column(i).to_vec()));
    let data = [Data::from_columns(columns.chain([("t", times)])).unwrap()];
    for (corner, is_log) in (0..8).flat_map(|corner| [(corner, true), (corner, false)]) {
        let free = [0, 1, 2].map(|k| {
            let free = Free::new(format!("k{}", k + 1))
                .start(rates[k] * if corner >> k & 1 == 0 { 100.0 } else { 0.01 });
            if is_log { free.log() } else { free }
        });
        let estimate = Fit::new(&model, &data, &free).unwrap().run(Auto).unwrap();
        assert!(
            estimate.converged
                && (0..3).all(|k| (estimate.values()[k] / rates[k] - 1.0).abs() < 1e-4),
            "{free:?}: {estimate:?}"
        );
    }
}

#[test]
fn weights_missing_values_and_bounds_are_those_of_a_straight_line() {
    // The slope is Σ w t x / Σ w t² = 21/17, with the variance 1/17.
    let (line, data) = ("par a=0; x'=a", "t,x,sd(x)\n1,1,1\n3,,\n2,2.5,0.5");
    let estimate = fit(line, data, "a");
    assert_close(
        &[
            estimate.values()[0],
            estimate.parameters[0].standard_error.unwrap(),
            estimate.sum_of_squares,
        ],
        &[21.0 / 17.0, 17_f64.sqrt().recip(), 1.0 / 17.0],
        1e-8,
    );
    let bounded = fit(line, data, "a:-1:1");
    assert_eq!(
        (bounded.converged, bounded.values(), bounded.warnings),
        (true, vec![1.0], vec![Warning::AtBound("a".into())])
    );
    let (sum, slopes) = pose(line, data, "a").unwrap().gradient(Auto, &[2.0]).unwrap();
    assert_close(&[sum, slopes[0]], &[10.0, 26.0], 1e-7);
}

#[test]
fn experiments_share_what_is_free() {
    let mut data = String::from("time,dose,x(0),seen\n");
    for (t, dose, start) in [
        (3.0, 1.0, 0.0),
        (0.5, 2.0, 1.0),
        (2.0, 1.0, 0.0),
        (2.0, 2.0, 1.0),
        (4.0, 2.0, 0.0),
        (2.0, 2.0, 1.0),
    ] {
        let x = start * f64::exp(-0.4 * t) + f64::from(t > 1.2) * dose * f64::exp(-0.4 * (t - 1.2));
        data += &format!("{t},{dose},{start},{}\n", x / 2.5);
    }
    let text = "par k=1, dose=0, lag=1, v=1; x'=-k*x; aux seen=x/v; global 1 t-lag {x=x+dose}";
    let posed = pose(text, &data, "k:log lag:0.6:1.9 v:log").unwrap();
    let estimate = posed.run(Auto).unwrap();
    assert_close(&estimate.values(), &[0.4, 1.2, 2.5], 1e-6);
    assert!(
        estimate.converged
            && !estimate.warnings.iter().any(|it| matches!(it, Warning::Differences(_)))
    );
    assert_eq!(posed.curves(Auto, &estimate.values()).unwrap().len(), 3);
}

#[test]
fn what_the_data_cannot_tell_apart_is_named() {
    let data = table("t,x", [0.5, 1.0, 2.0, 3.0, 4.0], |t| {
        2.0 * f64::exp(-0.6 * t) + 0.01 * f64::sin(9.0 * t)
    });
    let estimate = fit("par a=1, b=2, idle=1; x'=-a*b*x; init x=1", &data, "a b:log idle x");
    let names = vec!["a".into(), "b".into()];
    assert_eq!(
        estimate.warnings,
        [Warning::NoEffect("idle".into()), Warning::Indistinguishable(names)]
    );
    let plain = fit("par a=1; x'=-a*x; init x=1", &data, "a x");
    let errors: Vec<_> = estimate.parameters.iter().map(|it| it.standard_error).collect();
    assert_eq!(errors[..3], [None; 3]);
    assert_close(&[errors[3].unwrap()], &[plain.parameters[1].standard_error.unwrap()], 1e-7);
}

#[test]
fn a_trial_point_that_blows_up_only_shortens_the_step() {
    // Any rate above 1 blows up before the last time, and the first steps go far beyond that.
    let data = table("t,x", [0.25, 0.5, 1.0], |t| 1.0 / (1.0 - 0.99 * t));
    assert_close(&fit("par k=0.6; x'=k*x*x; init x=1", &data, "k").values(), &[0.99], 1e-6);
    assert!(matches!(
        pose("par k=2; x'=k*x*x; init x=1", &data, "k").unwrap().run(Auto),
        Err(Error::Solve(_))
    ));
}

#[test]
fn several_starts_find_the_best_minimum_on_any_threads() {
    let data = table("t,x", (1..=20).map(|k| 0.3 * f64::from(k)), |t| f64::cos(4.0 * t));
    let posed = || pose("par w=1; x'=v; v'=-w*w*x; init x=1", &data, "w:0.5:6").unwrap();
    assert!(posed().run(Auto).unwrap().sum_of_squares > 1.0);
    let [one, three] = [1, 3].map(|threads| {
        let pool = stiffkit::rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| posed().starts(12).seed(7).run(Auto).unwrap())
    });
    assert_close(&one.values(), &[4.0], 1e-6);
    assert_eq!(one, three);
    assert!(matches!(
        posed().observer(|_| ControlFlow::Break(())).run(Auto),
        Err(Error::Cancelled)
    ));
}

#[test]
fn a_model_without_sensitivities_is_fitted_by_differences_and_says_so() {
    let data =
        table("t,x", [0.5, 1.0, 1.5, 2.0], |t| 1.0 - 0.7 * t + 0.245 * (t - 1.0).max(0.0).powi(2));
    let posed = pose("par k=1; x'=-k*delay(x,1); x(0)=1; @ delay=2", &data, "k").unwrap();
    let estimate = posed.run(Auto).unwrap();
    assert_close(&estimate.values(), &[0.7], 1e-6);
    assert!(
        matches!(&estimate.warnings[..], [Warning::Differences(reason)] if reason.contains("delays"))
    );
    assert!(posed.gradient(Auto, &[1.0]).unwrap_err().to_string().contains("delays"));
}

#[test]
fn a_table_reads_the_same_however_it_is_saved() {
    for text in [
        "t,x\n0.5,1234.5\n1,\n2,-3",
        "Sample,t,x,Remarks\nA1,0.5,1234.5\nA2,1,,\"lost, sadly\"\nA3,2,-3",
        "\u{feff}Decay, time course;;\r\n\r\nT;X;\r\n0,5;1.234,5;\r\n;;\r\n1;NA\r\n2;\u{2212}3\r\n",
        "sep=;\nTime (h);x [mM]\n\"0,5\";1 234,5\n1\n2;-3e0",
        "# t\tx\nh\tmM\n.5\t1,234.5\n# a remark\n1\t#N/A\n2\t-3",
        ",\"t\", \"x\"\n0,0.5, 1234.5\n1,1,nan\n2,2,-3",
        "  time   x\r 0.5 1.2345D3\r 1 -\r 2 -3",
    ] {
        let data: Data = text.parse().unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(
            format!("{:?}", data.rows().collect::<Vec<_>>()),
            "[[0.5, 1234.5], [1.0, NaN], [2.0, -3.0]]",
            "{text}"
        );
        assert!(pose("par k=1; x'=-k*x", text, "k").is_ok(), "{text}");
    }
}

#[test]
fn a_bad_table_or_setting_is_refused_with_its_cause() {
    let wide = format!("t{}\n1", ",x".repeat(10_000));
    let long = format!("t{}\n{}", ",x".repeat(4999), "1\n".repeat(1000));
    for (data, free, cause) in [
        ("", "k", "no data"),
        ("a,b\n1,2", "k", "`t` or `time`"),
        ("t,x", "k", "no rows"),
        ("t,x\n1,2\n\n\n2,oops", "k", "line 5: `oops`"),
        ("t,x\n0,1\n1,<0.1", "k", "`<0.1`"),
        ("t,x\n1,5%", "k", "line 2: the column `x` holds text"),
        ("t,x\n1,2,5", "k", "3 cells"),
        ("t;x\n1;1,234", "k", "decimals or thousands"),
        ("t;x\n1.5;2,5", "k", "decimal comma"),
        ("t,x\n,2", "k", "time is missing"),
        ("t,x\n-1,2", "k", "before the start"),
        ("t,xx\n1,2", "k", "`xx` names nothing"),
        ("t,x,X\n1,2,3", "k", "twice"),
        ("t,x\n1,", "k", "no measurements"),
        ("t,x,sd(x)\n1,2,0", "k", "positive"),
        ("t,x,sd(x)\n1,2,", "k", "positive"),
        ("t,x,k\n1,2,3", "k", "is free"),
        ("t,x,k\n1,2,", "x", "`k` is missing"),
        ("t,x\n1,2", "q", "`q`"),
        ("t,x\n1,2", "k K", "twice"),
        ("t,x\n1,2", "k=5:0:1", "between"),
        ("t,x\n1,2", "k:1:0", "not below"),
        ("t,x\n1,2", "x:log", "positive start"),
        (&wide, "k", "10000 columns"),
        (&long, "k", "4000000 cells"),
    ] {
        let error = pose("par k=1; x'=-k*x", data, free)
            .and_then(|fit| fit.run(Auto))
            .expect_err(cause)
            .to_string();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}
