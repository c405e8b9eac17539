//! The syntax of formulas and tableau files, and bad input.

use stiffkit_coeffs::{Definition, Error, ErrorKind, Formula, Limit, Tableau, Warning};

use crate::{formula, numbers};

fn failure(text: &str) -> Error {
    text.parse::<Definition>().unwrap_err()
}

#[test]
fn many_spellings_give_one_formula() {
    for text in [
        "y[n+2] = 4/3*y[n+1] - 1/3*y[n] + 2/3*h*f[n+2]",
        "3*y[n+2] \u{2212} 4*y[n+1] + y[n] = 2*h*y'[n+2]",
        "\u{feff}(1.5*y[n+2] - 2*y[n+1] + .5*y[n])/h\t=\r\n f[ n + 2 ];",
        "?*y[n+2] + ?*y[n+1] + ?*y[n] = h*f[n+2]",
        "y[n+2] - y[n+1] = ?*(y[n+1] - y[n]) + h*?*f[n+2]",
        "y[n] = 4*y[n+1] - 3*y[n+2] + 2*h*f[n+2]",
    ] {
        assert_eq!(formula(text), Formula::bdf(2).unwrap(), "{text}");
    }
    let taylor = "y[n+1] = y[n] + h*f[n] + 1/2*h^2*g[n] + 1/6*h^3*y'''[n]";
    assert_eq!((formula(taylor).order(), formula(taylor).to_string()), (3, taylor.into()));
    assert_eq!(
        formula("y[n+1] = y[n] + h*(?*f[n+1/2-sqrt(3)/6] + ?*f[n+1/2+sqrt(3)/6])").order(),
        4
    );
}

#[test]
fn two_formulas_find_their_parts_in_either_order() {
    let parts = [
        "y[n+1] = y[n] + h*(?*f[n] + ?*f[n+1] + ?*f[n+2])",
        "y[n+2] = ?*y[n] + ?*y[n+1] + ?*h*f[n+1]",
    ];
    let expected = Definition::from(stiffkit_coeffs::sun::h2m(1, &2.into()).unwrap());
    assert_eq!(parts.join(";").parse(), Ok(expected.clone()));
    assert_eq!([parts[1], parts[0]].join(";").parse(), Ok(expected));
    let heun = "y[n+1] = y[n] + h*f[n]; y[n+1] = y[n] + h/2*(f[n] + f[n+1])".parse();
    assert!(matches!(heun, Ok(Definition::PredictorCorrector(pair)) if pair.order() == 2));
}

#[test]
fn a_syntax_error_points_at_its_column() {
    for (text, column, words) in [
        ("", 1, "found the end"),
        ("y[n+1] = y[n] + * f[n]", 17, "found `*`"),
        ("y[n+1] = y[n] \u{2212} h f[n]", 19, "operator"),
        ("y[n+1 = y[n]", 7, "`]`"),
        ("y[k+1] = y[k]", 3, "`n`"),
        ("y[n+1] = y[n] + h*q[n]", 19, "unknown name `q`"),
        ("y[n+1] = y[n] + f[n]", 17, "h*f[n]"),
        ("y[n+1] = y[n] + h*g[n]", 19, "h^2*g[n]"),
        ("y[n+1] = y[n] + 3", 17, "no y, f or g"),
        ("y[n+1] = y[n]*y[n]", 14, "linear"),
        ("y[n+1] = y[n]/(1-1)", 14, "division by zero"),
        ("y[n+1] = sqrt(-2)*y[n]", 10, "sqrt"),
        ("y[n+?] = y[n]", 5, "only a number"),
        ("f[n+1] = f[n]", 1, "no y term"),
    ] {
        let error = failure(text);
        assert_eq!(error.position().unwrap().column, column, "{text}: {error}");
        assert!(error.to_string().contains(words), "{text}: {error}");
    }
}

#[test]
fn faulty_methods_are_named() {
    for (text, kind) in [
        ("y[n+1] = 2*y[n] + ?*h*f[n]", ErrorKind::Inconsistent),
        ("y[n+1] = y[n] + ?*h^2*g[n]", ErrorKind::Inconsistent),
        ("y[n+1] = y[n] + h*(?*f[n] + ?*f[n])", ErrorKind::Underdetermined { free: 1 }),
        ("?*y[n+1] = ?*y[n] + ?*h*f[n]", ErrorKind::Underdetermined { free: 1 }),
        ("0*y[n+2] + y[n+1] = y[n] + h*f[n]", ErrorKind::ZeroLeadingCoefficient),
        ("y[n+1] = y[n+1] + h*f[n]", ErrorKind::ZeroLeadingCoefficient),
        ("y[n+2] = y[n] + 2*h*f[n+1]; y[n+1] = y[n] + h*f[n]", ErrorKind::NuOnNode("1".into())),
        ("y[n+1] = y[n] + h*f[n+1/3]; y[n+1/2] = y[n]", ErrorKind::OffStep("n+1/3".into())),
    ] {
        assert_eq!(failure(text).kind(), &kind, "{text}");
    }
}

#[test]
fn limits_refuse_large_input() {
    for (text, limit) in [
        ("y[n+65] = y[n]".into(), Limit::Steps),
        ("y[n+40] = y[n-40]".into(), Limit::Steps),
        ("(".repeat(100_000), Limit::Nesting),
        ("y[n+".repeat(100_000), Limit::Nesting),
        ("9".repeat(401), Limit::NumberLength),
        ("1e99999999999999999999999".into(), Limit::NumberLength),
        ("((9^32)^32)^32".into(), Limit::NumberBits),
        ("h^33".into(), Limit::Derivative),
        ("sqrt(2)+sqrt(3)+sqrt(6)+sqrt(5)".into(), Limit::SquareRoots),
        (format!("y[n+1] = y[n]{}", "+?*h*f[n]".repeat(200)), Limit::Unknowns),
        (format!("1e300{}", "*1".repeat(100_000)), Limit::Operations),
        (
            (2..130).fold("y[n+1] = y[n]".into(), |text, i| {
                format!("{text} + ?*h*f[n+{i}/(1e20+{i})]")
            }),
            Limit::EliminationWork,
        ),
        (" ".repeat(2_000_000), Limit::TextLength),
    ] {
        assert_eq!(failure(&text).kind(), &ErrorKind::Limit(limit), "{text:.40}");
    }
    assert_eq!(
        formula(&format!("y[n+1] = y[n] + h*f[n]*{}1{}", "(".repeat(256), ")".repeat(256))).order(),
        1
    );
    assert_eq!(Formula::bdf(usize::MAX).unwrap_err().kind(), &ErrorKind::Limit(Limit::Steps));
    let wide = format!("a = [{}]\nb = []", "[],".repeat(65));
    assert_eq!(Tableau::from_toml(&wide).unwrap_err().kind(), &ErrorKind::Limit(Limit::Stages));
    assert!(Tableau::from_toml(&format!("a = {}", "[".repeat(100_000))).is_err());
}

#[test]
fn tableau_files_survive_pasting() {
    let text = "\u{feff}a = [\r\n\t[],\r\n\t[0.5],\r\n\t[\u{2212}1, 2],\r\n]\r\nb = [\"1/6\", '2/3', \"1/2 \u{2212} 1/3\"]\r\n";
    let kutta = Tableau::from_toml(text).unwrap();
    assert_eq!(
        (kutta.c(), kutta.order().order, kutta.tolerance()),
        (&numbers("0, 1/2, 1")[..], 3, None)
    );
}

#[test]
fn tableau_faults_have_a_line_and_a_column() {
    for (text, line, column, words) in [
        ("a = [[0]]\nb = [\"\u{2212}1\u{2212}\"]", 2, 10, "found the end"),
        ("a = [[0]]\nb = [1, 0]", 2, 5, "2 entries where 1"),
        ("a = [[0, 1]]\nb = [1]", 1, 6, "a row of a"),
        ("a = [[nan]]\nb = [1]", 1, 7, "finite"),
        ("a = [[0]]\nb = [1/2]", 2, 6, "quotes"),
        ("a = [[0]]\nb = [1]\nbhat = [1]", 3, 1, "unknown key `bhat`"),
        ("a = [0]\nb = [1]", 1, 6, "list"),
    ] {
        let error = Tableau::from_toml(text).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
        assert_eq!(
            error.position().map(|at| (at.line, at.column)),
            Some((line, column)),
            "{error}"
        );
    }
    assert!(Tableau::from_toml("a = [[0]]").unwrap_err().to_string().contains("no `b`"));
}

#[test]
fn tableau_warnings_say_what_qualifies_the_order() {
    let rk4 = |rest: &str| {
        Definition::from(
            Tableau::from_toml(&format!("a = [[], [0.5], [0, 0.5], [0, 0, 1]]\n{rest}")).unwrap(),
        )
        .accuracy()
    };
    assert_eq!(
        rk4("b = ['1/6', '1/3', '1/3', '1/6']\nc = [0, 0.5, 0.6, 1]").warnings,
        [Warning::RowSum(2)]
    );
    let long = rk4("b = [0.1666666667, 0.3333333333, 0.3333333333, 0.1666666667]");
    assert_eq!((long.order, long.warnings), (4, vec![Warning::Rounded(1e-9)]));
    let short = "b = [0.1667, 0.3333, 0.3333, 0.1667]";
    assert!(rk4(short).order == 2 && matches!(rk4(short).warnings[..], [Warning::NearMiss(_)]));
    assert_eq!(rk4(&format!("{short}\ntolerance = 1e-4")).order, 4);
}

#[test]
fn mangled_text_fails_cleanly_or_prints_back() {
    let mut rng = fastrand::Rng::with_seed(6);
    let alphabet: Vec<_> = "yfghn[]()+-*/^?;='.e0123 \u{2212}é\"\n,".chars().collect();
    let mut mangle = |text: &str| {
        let mut characters: Vec<_> = text.chars().collect();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..characters.len());
            characters.splice(
                at..at + rng.usize(..2),
                rng.choice(&alphabet).copied().filter(|_| rng.bool()),
            );
        }
        String::from_iter(characters)
    };
    for _ in 0..3000 {
        let text = mangle(
            "y[n+1] = y[n] + h*(?*f[n] + 2/3*f[n+1/2]); y[n+1/2] = ?*y[n] + ?*y[n+1] + h^2*?*g[n]",
        );
        match text.parse::<Definition>() {
            Ok(method) => {
                let again: Definition = method.formula().unwrap().parse().unwrap();
                assert_eq!(again.accuracy(), method.accuracy(), "{text}");
            }
            Err(error) => {
                assert!(error.position().is_none_or(|at| text.is_char_boundary(at.offset)))
            }
        }
        let text = mangle("a = [[], [\"1/2\"]]\nb = [0, 1.0]");
        let position = Tableau::from_toml(&text).err().and_then(|error| error.position());
        assert!(position.is_none_or(|at| text.is_char_boundary(at.offset)));
    }
}
