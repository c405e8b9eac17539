use stiffkit_model::{Error, ErrorKind, Limit, Model};

#[track_caller]
fn refusal(text: &str) -> Error {
    text.parse::<Model>().unwrap_err()
}

/// Each case is the second line of a model, a word of the message, and the offending text.
#[track_caller]
fn assert_refused(kind: ErrorKind, cases: &[(&str, &str, &str)]) {
    for (line, word, offending) in cases {
        let text = format!("x'=\u{2212}x\r\n{line}");
        let error = refusal(&text);
        let place = error.location().unwrap();
        assert_eq!(
            (error.kind(), place.line, &text[place.bytes.clone()]),
            (kind, 2, *offending),
            "{error}"
        );
        assert!(error.to_string().contains(word), "{error}");
    }
}

#[test]
fn what_is_not_solved_is_refused_by_name() {
    let cases = [
        ("y'=-delay(delay(y,1),1)", "delays", "delay"),
        ("wiener w\ny'=w", "noise", "w"),
        ("y'=normal(0,1)", "noise", "normal"),
        ("x(0)=ran(1)", "random", "ran"),
        ("markov z 2", "Markov", "markov"),
        ("u(t)=1+int{exp(-t)#u}", "integral", "int"),
        ("volt u=1", "Volterra", "volt"),
        ("table w w.tab", "tables", "w.tab"),
        ("special k=gill(0,x)\ny'=k(0)", "network", "gill(0,x)"),
        ("y(t+1)=y/2", "maps", "y(t+"),
        ("@ total=5, meth=disc", "maps", "meth=disc"),
        ("export {x} {y}", "libraries", "export"),
        ("#include more.ode", "included", "#include more.ode"),
        ("y'=shift(x,y)", "vary", "shift"),
    ];
    assert_refused(ErrorKind::Unsupported, &cases);
}

#[test]
fn mistakes_are_shown_in_place() {
    let syntax = [
        ("y'=\u{2212}2y", "`*`", "2y"),
        ("y'=(1+y", "`)`", ""),
        ("y'=1.2.3", "not a number", "1.2.3"),
        ("par a=0,5", "decimal", "5"),
        ("@ dt=1,5", "decimal", "5"),
        ("%[1..3]\ny[j]'=1", "closing", "[1..3]"),
        ("aux -cmd=1", "name", "-"),
    ];
    assert_refused(ErrorKind::Syntax, &syntax);
    let unknown = [
        ("y'=gama*y\npar gamma=1", "did you mean `gamma`", "gama"),
        ("y'=sine(y)", "did you mean `sin`", "sine"),
        ("unused(v)=v+oops", "oops", "oops"),
        ("init x1=1", "did you mean `x`", "x1"),
        ("gobal 1 x {x=0}", "did you mean `global`", "gobal"),
    ];
    assert_refused(ErrorKind::UnknownName, &unknown);
    let invalid = [
        ("y'=max(y)", "2 arguments", "max"),
        ("0=x-1", "solve", "x-1"),
        ("!k=2*x", "derived", "2*x"),
        ("par a=1/0", "finite", "1/0"),
        ("@ total=ten", "number", "total=ten"),
        ("y[j]'=1", "range", "[j]"),
    ];
    assert_refused(ErrorKind::Invalid, &invalid);
    assert_refused(
        ErrorKind::Duplicate,
        &[("par k=1, K=2", "case", "K"), ("t'=1", "reserved", "t'")],
    );
    assert_refused(ErrorKind::Recursive, &[("f(u)=1+f(u)", "f -> f", "f")]);
    assert!(refusal("x'=a\na=b+1\nb=f(1)\nf(u)=a").message().contains("a -> b -> f -> a"));
    assert_eq!(refusal("# nothing").kind(), ErrorKind::Invalid);
}

#[test]
fn limits_hold() {
    let cases = [
        (" ".repeat((16 << 20) + 1), Limit::TextLength),
        (format!("{}'=1", "x".repeat(65)), Limit::NameLength),
        (format!("x'={}", "(".repeat(100_000)), Limit::Nesting),
        (format!("x'={}1", "-".repeat(100_000)), Limit::Nesting),
        ("x'=q0\nq[0..999]=q[j+1]\nq1000=1".into(), Limit::Nesting),
        ("x[0..1000000]'=1".into(), Limit::Equations),
        ("x[1..99999999999999999999]'=1".into(), Limit::Equations),
        ("x'=f40(x)\nf0(u)=sin(u)\nf[1..40](u)=f[j-1](f[j-1](u))".into(), Limit::Nodes),
        ("x'=sum(1,1e9)of(0)".into(), Limit::Expansion),
    ];
    for (text, limit) in cases {
        assert_eq!(refusal(&text).kind(), ErrorKind::Limit(limit));
    }
}
