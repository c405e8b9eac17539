//! What published files use beyond equations, and the slips that XPPAUT forgives them.

use std::io;

use stiffkit_model::{Error, ErrorKind, Model};

use crate::{assert_close, model, slopes, solve};

fn with_files(text: &str) -> Result<Model, Error> {
    Model::parse_with_files(text, |name| match name {
        "squares.tab" => Ok("3\n0\n2\n1\n4 and a remark\n9\n".into()),
        "steps.tab" => Ok("i3\n0\n2\n1\n4\n9\n".into()),
        "short.tab" => Ok("3\n0\n2\n1\n".into()),
        "commas.tab" => Ok("2\n0\n1\n1,5\n2,5\n".into()),
        "rates.inc" => Ok("par a=2\n#include more.inc\n#done\nnot read (".into()),
        "more.inc" => Ok("par b=3/1\ndone".into()),
        "wrong.inc" => Ok("\nq=oops".into()),
        "self.inc" => Ok("#include self.inc".into()),
        _ => Err(io::ErrorKind::NotFound.into()),
    })
}

fn first_row(model: &Model) -> Vec<f64> {
    let (y, p) = model.start(0.0);
    model.columns().row(0.0, &y, &p).unwrap().to_vec()
}

#[test]
fn slips_are_read_as_xppaut_reads_them() {
    // Each with its slopes and the lines of its warnings.
    let cases: [(&str, &[f64], &[usize]); 15] = [
        ("par 2k=3\n5a=2k*2e1\nx'=-5a", &[-60.0], &[]),
        ("par g.na=2\nx'=g.na", &[2.0], &[]),
        ("u[1...2]'=[j]", &[1.0, 2.0], &[]),
        ("x'=1 \\\\\n+2", &[3.0], &[]),
        ("par a=1e-0.6, b=2mV, c=1.5.3\nx'=a+b+c\n@ total=1ee0", &[4.5], &[1, 3]),
        ("par a=, b=2\nx'=a+b", &[2.0], &[1]),
        ("par off=inf\nx'=heav(off-t)+exp(-t/off)", &[2.0], &[]),
        ("par x(0)=2\nx'=1-x", &[1.0], &[1]),
        ("x(0) = -2\nx'=x", &[-2.0], &[]),
        (
            "low rate, k=5\n-----\nmodel of 1998\nFig. 2 has g=3\nt is time\nx'=1",
            &[1.0],
            &[1, 2, 3, 4, 5],
        ),
        ("option absent.opt\nx'=1", &[1.0], &[1]),
        ("par amp=0, per=0\nx'=1+amp*sin(t/per)", &[1.0], &[2]),
        ("a=c\nb=2\nc=b\nx'=a", &[2.0], &[1]),
        ("a=q1+q2+q3+q4+q5+q6\nb=late\nq[1..6]=0\nlate=1\nx'=a+b", &[1.0], &[1, 2]),
        (
            "2\nvariables x=1, y=5\nfixed q\nuser f 2 arg1-arg2\nparams k=2\nodex -k*x\no q\no f(y,x)\ndone",
            &[-2.0, 4.0],
            &[],
        ),
    ];
    for (text, expected, lines) in cases {
        let model = model(text);
        let warned: Vec<_> = model.warnings().iter().map(|warning| warning.location.line).collect();
        assert_eq!((&slopes(&model)[..], &warned[..]), (expected, lines), "{text}");
    }
}

#[test]
fn warnings_that_are_left_out_are_announced() {
    let model = model(&format!("x'=1\n{}", "lost mark\n".repeat(30)));
    assert_eq!(model.warnings().len(), 11);
    assert!(model.warnings()[10].message.contains("not repeated"));
}

#[test]
fn a_repeated_aux_name_gets_a_number() {
    let model = model("x'=0\naux y=1\naux Y=2\naux y=3");
    assert_eq!(model.columns().names().collect::<Vec<_>>(), ["x", "y", "Y.2", "y.3"]);
    assert_eq!(first_row(&model), [0.0, 1.0, 2.0, 3.0]);
}

/// The values are those of XPPAUT 6.11.
#[test]
fn tables_interpolate_and_extrapolate() {
    let cases = [
        ("table w squares.tab", [-3.5, 0.25, 2.5, 7.75, 14.0]),
        ("table w steps.tab", [-3.5, 1.0, 1.0, 4.0, 14.0]),
        ("par a=2\ntable w % 3 0 2 a*t^2", [-3.0, -0.5, 1.0, 6.5, 14.0]),
    ];
    for (table, expected) in cases {
        let model = with_files(&format!("{table}\nx'=w(x)")).unwrap();
        for (x, value) in [-1.5, -0.25, 0.5, 1.75, 3.0].into_iter().zip(expected) {
            let mut model = model.clone();
            model.set("x", x).unwrap();
            assert_eq!(slopes(&model), [value], "{table} at {x}");
        }
    }
}

#[test]
fn a_table_follows_its_parameters_and_no_spike_in_it_is_stepped_over() {
    let mut model = model("par a=1\ntable w % 1001 0 1000 a*(t==700)\nx'=w(t)");
    model.set("a", 3.0).unwrap();
    assert_close(solve(&model, 1000.0).final_state(), &[3.0], 1e-9);
    let recorded = with_files("table w squares.tab\nx'=w(t)").unwrap();
    assert_close(solve(&recorded, 2.0).final_state(), &[9.0], 1e-9);
}

/// The plain sums are those of XPPAUT 6.11, and those with a function follow its manual.
#[test]
fn special_sums_weigh_their_arrays() {
    let cases: [(&str, &[f64]); 8] = [
        ("conv(even,5,1,w,u0)", &[42.0, 321.0, 3210.0, 32100.0, 24000.0]),
        ("conv(0,5,1,w,u0)", &[32.0, 321.0, 3210.0, 32100.0, 21000.0]),
        ("conv(periodic,5,1,w,u0)", &[10032.0, 321.0, 3210.0, 32100.0, 21003.0]),
        ("mmult(3,2,w,u0)", &[321.0, 654.0]),
        ("sparse(3,2,w,c,u0)", &[201.0, 30040.0, 5006.0]),
        ("fconv(0,2,1,w,u0,u0,f)", &[27.0, -9.0]),
        ("fmmult(3,2,w,u0,u1,f)", &[261.0, -846.0]),
        ("fsparse(1,2,w,c,u0,u1,f)", &[171.0]),
    ];
    for (sum, expected) in cases {
        let model = model(&format!(
            "u[0..4]'=0\nu[0..4](0)=10^[j]\ntable w % 6 0 5 t+1\ntable c % 6 0 5 mod(2*t,5)\nf(a,b)=a-b
             special k={sum}\naux k[0..{}]=k([j])",
            expected.len() - 1
        ));
        assert_eq!(first_row(&model)[5..], *expected, "{sum}");
    }
}

#[test]
fn included_files_are_read_and_their_faults_shown_at_the_include() {
    let model = with_files("x'=a*b\n#include rates.inc\ny'=1").unwrap();
    assert_eq!(slopes(&model), [6.0, 1.0]);
    assert_eq!(model.warnings()[0].location.line, 2);
    for (line, kind, words) in [
        ("#include wrong.inc", ErrorKind::UnknownName, "`oops`, in line 2 of `wrong.inc`"),
        ("#include self.inc", ErrorKind::Recursive, "includes itself"),
        ("#include absent.inc", ErrorKind::Invalid, "cannot read `absent.inc`"),
        ("table w short.tab", ErrorKind::Invalid, "1 values, but announces 3"),
        ("table w commas.tab", ErrorKind::Invalid, "value 1 of the table"),
        ("table w % 1 0 1 t", ErrorKind::Invalid, "2 or more"),
    ] {
        let error = with_files(&format!("x'=1\n{line}")).unwrap_err();
        assert_eq!((error.kind(), error.location().unwrap().line), (kind, 2), "{error}");
        assert!(error.message().contains(words), "{error}");
    }
    let endless = format!("x'=1\n{}", "#include empty.inc\n".repeat(10_001));
    let error = Model::parse_with_files(&endless, |_| Ok(String::new())).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(stiffkit_model::Limit::Files));
}

#[test]
fn a_named_set_changes_parameters_initial_values_and_options() {
    let mut model = model("par k=1\nx'=k*x\nset Fast {k=3, x=2 total=7,xhi=9}");
    model.use_set("fast").unwrap();
    assert_eq!((slopes(&model), model.settings().span()), (vec![6.0], (0.0, 7.0)));
    assert_eq!(model.use_set("fats").unwrap_err().help(), Some("did you mean `Fast`?"));
}
