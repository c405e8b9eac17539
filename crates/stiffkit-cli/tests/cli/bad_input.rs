use crate::{DECAY, run, scratch, solve};

#[test]
fn an_error_shows_the_file_the_line_and_the_text() {
    let refused = solve("par gamma=1\nx' = -gama*x", "");
    let expected = "\
error: unknown name `gama`
 --> standard input:2:7
  |
2 | x' = -gama*x
  |       ^^^^
  |
  = help: did you mean `gamma`?
";
    assert_eq!(
        (refused.status, refused.stdout.as_str(), refused.stderr.as_str()),
        (2, "", expected)
    );
}

#[test]
fn bad_options_are_named_and_destroy_nothing() {
    let cases = [
        ("--set kk=1", "did you mean `k`"),
        ("--set k", "NAME=VALUE"),
        ("--to nan", "finite"),
        ("--rtol -1", "--rtol"),
        ("--atol 1,2", "--atol"),
        ("--at 5", "--at"),
        ("--at 1,0", "sorted"),
        ("--every 0", "--every"),
        ("--every 1e-12", "limit"),
        ("--method radua", "did you mean `radau`"),
        ("--method a4:q=1", "a4:c=4,r=7,s=2"),
        ("--method a4:r=1,r=2", "at most once"),
        ("--method a4:r=x", "value of `r`"),
        ("--method a4:r=100", "A-stability"),
        ("--method h2m:k=1.5", "whole number"),
        ("--method a44:c=1", "did you mean `a4`"),
        ("--method numerov", "`x` has an equation of first order"),
        ("--method rk4 --estimator forward-backward", "odd order"),
        ("--method rk4 --estimator pair=euler", "higher order"),
        ("--method bdf2 --extrapolate", "own step control"),
        ("--method rk4 --max-growth 0.5", "growth"),
        ("--method missing.toml", "cannot read"),
        ("--method y[n+1]=y[n]+2*h*f[n] --step 1", "not consistent"),
        ("--stop-when twise", "did you mean `twice`"),
        ("--plot no/such/folder.svg", "cannot write"),
    ];
    let kept = scratch("kept.csv");
    std::fs::write(&kept, "precious").unwrap();
    for (options, cause) in cases {
        let arguments: Vec<_> =
            ["solve", "-", "--output", &kept].into_iter().chain(options.split(' ')).collect();
        let refused = run(&arguments, DECAY);
        assert!(
            refused.status == 2 && refused.stderr.contains(cause),
            "{options}: {}",
            refused.stderr
        );
        assert_eq!(std::fs::read_to_string(&kept).unwrap(), "precious");
    }
}

#[test]
fn a_refusal_neither_overwrites_the_model_nor_leaves_a_file() {
    let (model, table) = (scratch("own.ode"), scratch("unwritten.csv"));
    std::fs::write(&model, DECAY).unwrap();
    assert_eq!(run(&["solve", &model, "--output", &model], "").status, 2);
    assert_eq!(run(&["solve", &model, "--output", &table, "--rtol", "2"], "").status, 2);
    assert!(std::fs::read_to_string(model).unwrap() == DECAY && !std::fs::exists(table).unwrap());
}

#[test]
fn an_oversized_file_is_refused() {
    let refused = solve(&"#".repeat(17 << 20), "");
    assert!(refused.status == 2 && refused.stderr.contains("16 MiB"));
}
