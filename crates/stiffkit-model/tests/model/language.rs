use std::f64::consts::{LN_10, PI};

use stiffkit_model::{Model, decode};

use crate::{assert_close, model, slopes};

fn with_formula(formula: &str) -> Model {
    model(&format!("par a=2, b=3\nx'={formula}"))
}

#[test]
fn formulas_have_the_values_that_xppaut_gives() {
    #[rustfmt::skip]
    let cases = [
        ("-2^2", -4.0), ("2^3^2", 64.0), ("-a**2", -4.0), ("1+2<2", 1.0), ("2*3>4", 0.0),
        ("-a<0", 0.0), ("2^2<3", 0.0), ("3<2^2", 0.0), ("6/2<3", 6.0), ("1|1+1", 2.0),
        ("0&1+1", 1.0), ("1<2&2<3", 1.0), ("not(0)+1", 2.0), ("not(1)<2", 0.0), ("a==2", 1.0),
        ("log(10)", LN_10), ("ln(10)", LN_10), ("log10(100)", 2.0), ("heav(0)", 1.0),
        ("sign(0)", 0.0), ("mod(-1,b)", 2.0), ("mod(-5,-3)", -5.0), ("flr(-1.5)", -2.0),
        ("if(a>1)then(if(b>5)then(1)else(7))else(2)+5", 12.0), ("sum(1,3)of(i'^2)+1", 15.0),
        ("sum(0,1)of(shift(a,i'))", 5.0), ("sum(3,1)of(1)", 0.0), ("atan2(a,-a)", 0.75 * PI),
        ("besselj(1,a)", 0.57672483), ("bessely(0,a)", 0.51037568), ("erf(1)", 0.84270078),
        ("lgamma(3.5)", 1.2009736), (".25e+02-80.", -55.0), ("MAX(A,B)*Min(a,b)", 6.0),
    ];
    for (formula, value) in cases {
        assert_close(&slopes(&with_formula(formula)), &[value], 1e-7);
    }
}

#[test]
fn formulas_that_xppaut_rejects_have_their_usual_value() {
    #[rustfmt::skip]
    let cases = [
        ("a^-1", 0.5), ("a*-b", -6.0), ("1--a", 3.0), ("+a", 2.0), ("a!=b", 1.0), ("-1.5>-a", -1.0),
        ("ceil(1.5)", 2.0), ("besseli(1,a)", 1.590636854637329), ("a^7", 128.0), ("a^20", 1048576.0),
        ("if(x>0)then(ln(x-1))else(4)", 4.0),
    ];
    for (formula, value) in cases {
        assert_close(&slopes(&with_formula(formula)), &[value], 1e-14);
    }
}

#[test]
fn only_unusual_grouping_is_warned_of() {
    for formula in ["a^b^2", "a+b<2", "a<b*2", "-a<0", "a<b^2", "a&b+1", "a|b-1"] {
        assert_eq!(with_formula(formula).warnings()[0].location.line, 2, "{formula}");
    }
    for formula in ["(a^b)^2", "(a+b)<2", "a*(b<2)", "a^2<b", "a<1&b>2|a<-1", "-a^2"] {
        assert_eq!(with_formula(formula).warnings(), [], "{formula}");
    }
}

#[test]
fn statements_are_read_as_people_write_them() {
    let model = model(
        r#"
        % a comment of another kind
        " {rate=5} an action
        PARAMS Rate=2  shift_=-1,unset
        p c = 3, d = 4 # the rest
        num two=2
        !double=two*rate
        dV/dT = -double*v + \
            push(c, W)
        w' = twice + 1\
0
        push(a, t) = a*t + shift_
        once = d + unset
        twice = once + once
        aux K.E. = v^2/2
        aux rate = rate
        i v=3
        W(0)=5
        bdry v - w'
        b hom_bcs(0)
        set fast {rate=9}
        only v
        @ xp=v, but=quit:fq meth=cvode TOTAL=7 dt=.5,t0=1 toler=1e-5, atoler=1e-7
        d
        anything at all
        "#,
    );
    assert_eq!(slopes(&model), [2.0, 18.0]);
    assert_eq!(model.warnings(), []);
    let mut columns = model.columns();
    assert_eq!(columns.names().collect::<Vec<_>>(), ["V", "w", "K.E.", "rate"]);
    assert_eq!(columns.row(0.0, &[3.0, 5.0], model.parameters()).unwrap(), [3.0, 5.0, 4.5, 2.0]);
    let short = columns.row(0.0, &[3.0], model.parameters()).unwrap_err();
    assert_eq!(short.to_string(), "the state has size 1, but 2 is needed");
    let settings = model.settings();
    assert_eq!(
        (settings.span(), settings.rtol, settings.atol),
        ((1.0, 8.0), Some(1e-5), Some(1e-7))
    );
}

#[test]
fn arrays_and_blocks_expand_in_order() {
    let model = model(
        "par k[1..2]=10, n=2
         %[1..2]
         u[j]' = k[j]*[j] + w[2*j-1]
         dv[j]/dt = sum(0,n-1)of(shift(u1,2*i'))
         %
         w[1..3]' = if([j]>1)then(w[j-1])else(-1)
         w[1..3](0) = [j]^2
         init u[1..2]=4",
    );
    assert_eq!(model.state_names().collect::<Vec<_>>(), ["u1", "v1", "u2", "v2", "w1", "w2", "w3"]);
    assert_eq!(slopes(&model), [11.0, 8.0, 29.0, 8.0, -1.0, 1.0, 4.0]);
    assert!(model.clone().set("n", 1.0).unwrap_err().message().contains("sum"));
}

#[test]
fn what_xppaut_reads_oddly_is_warned_of() {
    let cases: [(&str, &[f64]); 4] = [
        ("x'=x\ninit x=1/2", &[0.5]),
        ("x'=q\nq=r+1\nr=2", &[3.0]),
        ("x[1..2]'=[j-3]^2", &[-4.0, -1.0]),
        ("x'=1\n# so \\\ny'=2", &[1.0]),
    ];
    for (text, expected) in cases {
        assert_eq!(
            (&slopes(&model(text))[..], model(text).warnings().len()),
            (expected, 1),
            "{text}"
        );
    }
}

#[test]
fn setting_a_parameter_reaches_all_that_depends_on_it() {
    let mut model = model("par a=1\n!b=2*a\nx'=b\ny'=y\nz'=z\ny(0)=a+1\nz(0)=a");
    model.set("A", 5.0).unwrap();
    model.set("z", -1.0).unwrap();
    assert_eq!(slopes(&model), [10.0, 6.0, -1.0]);
    assert!(model.set("b", 1.0).is_err() && model.set("a", f64::NAN).is_err());
}

#[test]
fn noise_is_accepted_only_while_it_is_switched_off() {
    let mut model = model("wiener w\npar sigma=0, a=1\nx'=a+sigma*sqrt(x)*w");
    assert_eq!(slopes(&model), [1.0]);
    assert!(model.set("a", 2.0).is_ok());
    assert!(model.set("sigma", 0.1).unwrap_err().message().contains("noise"));
}

#[test]
fn any_way_of_saving_a_file_reads_the_same() {
    let text = "# caf\u{e9}\npar a=2\nx' = -a*x + \\\n 1\ninit x=3\ndone\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let variants: [Vec<u8>; 9] = [
        format!("\u{feff}{text}").into(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        text.chars().map(|c| c as u8).collect(),
        text.replace('\n', "\r\n").replace(' ', "\t").into(),
        text.replace('\n', "\r").replace(' ', "\u{a0}").into(),
        text.replace("\ndone\n", "").into(),
        text.replace('-', "\u{2212}").replace('\'', "\u{2019}").into(),
    ];
    for bytes in variants {
        assert_eq!(slopes(&model(&decode(&bytes))), [-5.0], "{bytes:?}");
    }
}

#[test]
fn long_sums_and_chains_do_not_count_as_nesting() {
    let sum = format!("x'=x{}\nx(0)=1", "+x".repeat(20_000));
    assert_eq!(slopes(&model(&sum)), [20_001.0]);
    assert_eq!(slopes(&model("x'=q5000\nq0=x\nq[1..5000]=q[j-1]+1")), [5000.0]);
    let deepest = format!("x'={}1{}", "1+1*1^abs(".repeat(256), ")".repeat(256));
    assert_eq!(slopes(&model(&deepest)), [2.0]);
}

#[test]
fn a_model_can_be_shared_between_threads() {
    let model = model("par a=2\nx'=a");
    assert_eq!(std::thread::scope(|scope| scope.spawn(|| slopes(&model)).join().unwrap()), [2.0]);
}
