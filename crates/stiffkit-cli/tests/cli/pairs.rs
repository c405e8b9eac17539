//! Features in pairs, against closed forms. Each model has a column `x` and a parameter `k`.

use crate::{Run, assert_near, run, scratch};

struct Case {
    model: &'static str,
    /// `x` at a time, for a value of `k`.
    exact: fn(f64, f64) -> f64,
}

/// The value of `k` in each model, and the end of each run.
const K: f64 = 0.7;
const END: f64 = 3.0;

/// By the method of steps.
const DELAY: Case = Case {
    model: "par k=0.7\nx'=-k*delay(x,1)\nx(0)=1",
    exact: |t, k| {
        let after = |start: f64| k * (t - start).max(0.0);
        1.0 - after(0.0) + after(1.0).powi(2) / 2.0 - after(2.0).powi(3) / 6.0
    },
};

/// An amount of 3 decays in a compartment that grows from the size 2.
const SBML: Case = Case {
    model: r#"<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
  <listOfCompartments><compartment id="V" size="2" constant="false"/></listOfCompartments>
  <listOfSpecies><species id="x" compartment="V" initialAmount="3"/></listOfSpecies>
  <listOfParameters><parameter id="k" value="0.7"/></listOfParameters>
  <listOfRules><rateRule variable="V">
    <math xmlns="http://www.w3.org/1998/Math/MathML"><ci>k</ci></math>
  </rateRule></listOfRules>
  <listOfReactions><reaction id="decay">
    <listOfReactants><speciesReference species="x"/></listOfReactants>
    <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
      <apply><times/><ci>V</ci><ci>k</ci><ci>x</ci></apply>
    </math></kineticLaw>
  </reaction></listOfReactions>
</model></sbml>"#,
    exact: |t, k| 3.0 * (-k * t).exp() / (2.0 + k * t),
};

/// A spring that hits a wall once, and keeps half of its speed.
const IMPACT: Case = Case {
    model: "par k=0.7\nx''=-k*k*x\nx(0)=1\nglobal -1 x {x'=-0.5*x'}",
    exact: |t, k| (k * t).cos().max(-0.5 * (k * t).cos()),
};

/// A dose at t = 1.2, seen through an algebraic variable.
const ALGEBRAIC: Case = Case {
    model: "par k=0.7\ny'=-x\n0=x-k*y\nsolve x=0\ninit y=1\nglobal 1 t-1.2 {y=y+1}",
    exact: |t, k| k * ((-k * t).exp() + f64::from(t > 1.2) * (-k * (t - 1.2)).exp()),
};

/// The slowest mode of a chain, whose coupling halves when its middle has fallen to 0.98.
const CHAIN: Case = Case {
    model: "par k=0.7\nu[1..19]'=k*(u[j-1]-2*u[j]+u[j+1])\nnumber u0=0, u20=0\n\
            u[1..19](0)=sin(pi*[j]/20)\naux x=u10\nglobal -1 u10-0.98 {k=k/2}",
    exact: |t, k| {
        let unchanged = (-4.0 * k * t * (std::f64::consts::PI / 40.0).sin().powi(2)).exp();
        unchanged.max((0.98 * unchanged).sqrt())
    },
};

const SLIDING: Case =
    Case { model: "par k=0.7\nx'=-k*sign(x)\ninit x=1", exact: |t, k| (1.0 - k * t).max(0.0) };

const TYPED: &str = "--method y[n+2]=?*y[n+1]+?*y[n]+?*h*f[n+2]";
const KRYLOV: &str = "--linear-solver krylov --method bdf";
const PAIRS: [(Case, &str); 9] = [
    (DELAY, ""),
    (DELAY, TYPED),
    (DELAY, KRYLOV),
    (SBML, ""),
    (SBML, "--method methods/gauss2.toml"),
    (IMPACT, ""),
    (IMPACT, "--method goyal-serbin"),
    (ALGEBRAIC, ""),
    (CHAIN, KRYLOV),
];

impl Case {
    fn run(&self, subcommand: &str, options: &str) -> Run {
        let arguments = [subcommand, "-"].into_iter().chain(options.split_whitespace());
        run(&arguments.collect::<Vec<_>>(), self.model)
    }

    fn end(&self, options: &str) -> Vec<f64> {
        self.run("solve", &format!("--to {END} --at {END} --columns x {options}")).last_row()
    }
}

#[test]
fn the_error_is_estimated_and_bounded() {
    for (case, options) in PAIRS {
        let exact = (case.exact)(END, K);
        let [_, x, estimate] = case.end(&format!("{options} --rtol 1e-4 --error-estimate"))[..]
        else {
            panic!("three columns");
        };
        let ratio = (estimate + 1e-9) / ((x - exact).abs() + 1e-9);
        assert!((0.1..10.0).contains(&ratio), "{ratio} for {options} {}", case.model);
        // The size of `x` in each run is about 1.
        let error = case.end(&format!("{options} --accuracy 1e-5"))[1] - exact;
        assert!(error.abs() < 1e-5, "{error} for {options} {}", case.model);
    }
}

#[test]
fn each_member_of_a_sweep_starts_afresh() {
    for (case, options) in PAIRS {
        let grid = "--vary k=0.7:0.9:3 --threads 1 --columns x --rtol 1e-8 --format json";
        let sweep = case.run("sweep", &format!("{grid} --to {END} {options}"));
        assert_eq!((sweep.status, sweep.stdout.lines().count()), (0, 3), "{}", sweep.stderr);
        for line in sweep.stdout.lines() {
            let row: serde_json::Value = serde_json::from_str(line).unwrap();
            let [k, x] = ["k", "x"].map(|name| row[name].as_f64().unwrap());
            assert_near(x, (case.exact)(END, k), 1e-4);
        }
    }
}

#[test]
fn a_fit_finds_the_value_behind_exact_data() {
    let data = scratch("pairs.csv");
    for (case, options) in PAIRS {
        let rows = [0.5, 1.5, END].map(|t| format!("{t},{}\n", (case.exact)(t, 0.75)));
        std::fs::write(&data, format!("t,x\n{}", rows.concat())).unwrap();
        let arguments = ["fit", "-", &data, "--free", "k", "--format", "json"].into_iter();
        let fit = run(&arguments.chain(options.split_whitespace()).collect::<Vec<_>>(), case.model);
        assert_eq!(fit.status, 0, "{options} {}: {}", case.model, fit.stderr);
        assert_near(fit.json()["parameters"]["k"]["value"].as_f64().unwrap(), 0.75, 1e-4);
    }
}

#[test]
fn sensitivities_are_the_slopes_of_the_closed_form() {
    for (case, options) in [(SBML, ""), (IMPACT, ""), (ALGEBRAIC, ""), (CHAIN, KRYLOV)] {
        let slope = ((case.exact)(END, K + 1e-6) - (case.exact)(END, K - 1e-6)) / 2e-6;
        assert_near(case.end(&format!("{options} --rtol 1e-9 --sensitivity k"))[2], slope, 1e-5);
    }
}

#[test]
fn a_pair_that_cannot_work_says_why() {
    for (case, subcommand, options, status, reason) in [
        (DELAY, "solve", "--sensitivity k", 2, "delay"),
        (DELAY, "steady", "", 2, "delay"),
        (ALGEBRAIC, "solve", KRYLOV, 2, "algebraic"),
        (SLIDING, "solve", "--sensitivity k", 1, "slides"),
    ] {
        let refused = case.run(subcommand, options);
        assert!(refused.status == status && refused.stderr.contains(reason), "{}", refused.stderr);
    }
}

#[test]
fn an_initial_value_has_one_name_in_every_option() {
    let row = IMPACT.end("--rtol 1e-9 --set x(0)=2 --sensitivities x(0)");
    assert_near(row[1], 2.0 * (IMPACT.exact)(END, K), 1e-6);
    assert_near(row[2], (IMPACT.exact)(END, K), 1e-6);
    assert_eq!(IMPACT.run("sweep", "--vary x(0)=1:2:2 --to 1").status, 0);
    assert_eq!(IMPACT.run("solve", "--sensitivity k(0)").status, 2);
}

#[test]
fn textbook_methods_notice_a_jump_between_their_nodes() {
    // The slope is -k down to 0, and then -1.
    let switch = Case {
        model: "par k=0.7\nx'=if(x>0)then(-k)else(-1)\ninit x=1",
        exact: |t, k| (1.0 - k * t).min(1.0 / k - t),
    };
    for method in ["theta", "methods/gauss2.toml", "rk4", "bdf3", "am4"] {
        for case in [&switch, &SLIDING] {
            let options = format!("--vary k=0.6:0.8:21 --to {END} --rtol 1e-7 --method {method}");
            let sweep = case.run("sweep", &options);
            assert_eq!(sweep.status, 0, "{method}: {}", sweep.stderr);
            for line in sweep.stdout.lines().skip(1) {
                let cells: Vec<f64> =
                    line.split(',').filter_map(|cell| cell.parse().ok()).collect();
                let error = cells[2] - (case.exact)(END, cells[0]);
                assert!(error.abs() < 1e-5, "{method}: {line}");
            }
        }
    }
}

#[test]
fn a_formula_for_the_second_derivative_starts_from_rest_at_any_tolerance() {
    for rtol in [1e-2, 1e-3, 1e-4, 1e-6, 1e-9] {
        let x = IMPACT.end(&format!("--method numerov --rtol {rtol} --max-steps 1e4"))[1];
        assert!((x - (IMPACT.exact)(END, K)).abs() < 30.0 * rtol, "{x} at {rtol}");
    }
}
