//! The operators and constants of MathML, by name.

use std::f64::consts::{E, PI};

use stiffkit_model::Binary::{self, *};
use stiffkit_model::Unary::{self, *};
use stiffkit_model::{Builder, Expr};

pub(crate) fn constant(name: &str) -> Option<f64> {
    Some(match name {
        "true" => 1.0,
        "false" => 0.0,
        "pi" => PI,
        "exponentiale" => E,
        "infinity" => f64::INFINITY,
        "notanumber" => f64::NAN,
        _ => return None,
    })
}

/// `None` unless an operator of this name takes so many arguments. The degree of a root and the
/// base of a logarithm come first, if they are given.
pub(crate) fn apply(builder: &mut Builder, name: &str, arguments: &[Expr]) -> Option<Expr> {
    let b = builder;
    Some(match (name, arguments) {
        ("plus", _) => b.sum(arguments),
        ("times", _) => fold(b, Mul, 1.0.into(), arguments),
        ("and", _) => fold(b, And, 1.0.into(), arguments),
        ("or", _) => fold(b, Or, 0.0.into(), arguments),
        ("xor", _) => arguments.iter().fold(0.0.into(), |odd, &next| either(b, odd, next)),
        ("min", &[first, ref rest @ ..]) => fold(b, Min, first, rest),
        ("max", &[first, ref rest @ ..]) => fold(b, Max, first, rest),
        ("eq", _) => chain(b, Eq, arguments),
        ("gt", _) => chain(b, Gt, arguments),
        ("geq", _) => chain(b, Ge, arguments),
        ("lt", _) => chain(b, Lt, arguments),
        ("leq", _) => chain(b, Le, arguments),
        (_, &[x]) => unary(b, name, x)?,
        (_, &[x, y]) => binary(b, name, x, y)?,
        _ => return None,
    })
}

fn fold(b: &mut Builder, function: Binary, first: Expr, rest: &[Expr]) -> Expr {
    rest.iter().fold(first, |left, &right| b.binary(function, left, right))
}

/// Whether each argument stands in the relation to the next.
fn chain(b: &mut Builder, relation: Binary, arguments: &[Expr]) -> Expr {
    let links: Vec<_> = arguments.windows(2).map(|w| b.binary(relation, w[0], w[1])).collect();
    links.split_first().map_or(1.0.into(), |(&first, rest)| fold(b, And, first, rest))
}

/// Whether just one is true. The comparisons inside stay in sight of an event's trigger this way.
fn either(b: &mut Builder, x: Expr, y: Expr) -> Expr {
    let (any, both) = (b.binary(Or, x, y), b.binary(And, x, y));
    let not_both = b.unary(Not, both);
    b.binary(And, any, not_both)
}

fn unary(b: &mut Builder, name: &str, x: Expr) -> Option<Expr> {
    #[rustfmt::skip]
    const PLAIN: &[(&str, Unary)] = &[
        ("minus", Neg), ("not", Not), ("abs", Abs), ("floor", Floor), ("ceiling", Ceil),
        ("root", Sqrt), ("exp", Exp), ("ln", Ln), ("log", Log10),
        ("sin", Sin), ("cos", Cos), ("tan", Tan), ("sinh", Sinh), ("cosh", Cosh), ("tanh", Tanh),
        ("arcsin", Asin), ("arccos", Acos), ("arctan", Atan),
        ("arcsinh", Asinh), ("arccosh", Acosh), ("arctanh", Atanh),
    ];
    /// `1 / f(x)`
    const RECIPROCALS: &[(&str, Unary)] =
        &[("csc", Sin), ("sec", Cos), ("cot", Tan), ("csch", Sinh), ("sech", Cosh), ("coth", Tanh)];
    /// `f(1 / x)`
    #[rustfmt::skip]
    const OF_RECIPROCALS: &[(&str, Unary)] = &[
        ("arccsc", Asin), ("arcsec", Acos), ("arccot", Atan),
        ("arccsch", Asinh), ("arcsech", Acosh), ("arccoth", Atanh),
    ];
    let among = |table: &[(&str, Unary)]| table.iter().find(|row| row.0 == name).map(|row| row.1);
    if let Some(function) = among(PLAIN) {
        Some(b.unary(function, x))
    } else if let Some(function) = among(RECIPROCALS) {
        let value = b.unary(function, x);
        Some(b.binary(Div, 1.0, value))
    } else if let Some(function) = among(OF_RECIPROCALS) {
        let reciprocal = b.binary(Div, 1.0, x);
        Some(b.unary(function, reciprocal))
    } else {
        (name == "factorial").then(|| factorial(b, x))
    }
}

/// Γ(n + 1), rounded to a whole number.
fn factorial(b: &mut Builder, n: Expr) -> Expr {
    let next = b.binary(Add, n, 1.0);
    let gamma = [Lgamma, Exp].into_iter().fold(next, |x, function| b.unary(function, x));
    let above = b.binary(Add, gamma, 0.5);
    b.unary(Floor, above)
}

fn binary(b: &mut Builder, name: &str, x: Expr, y: Expr) -> Option<Expr> {
    let (function, x, y) = match name {
        "minus" => (Sub, x, y),
        "divide" => (Div, x, y),
        "power" => (Pow, x, y),
        "neq" => (Ne, x, y),
        "implies" => (Or, b.unary(Not, x), y),
        "root" if x.number() == Some(2.0) => return Some(b.unary(Sqrt, y)),
        "root" if x.number().is_some_and(|degree| degree % 2.0 == 1.0) => {
            let (size, exponent) = (b.unary(Abs, y), b.binary(Div, 1.0, x));
            let (root, negative) = (b.binary(Pow, size, exponent), b.binary(Lt, y, 0.0));
            let mirrored = b.unary(Neg, root);
            return Some(b.choose(negative, mirrored, root));
        }
        "root" => (Pow, y, b.binary(Div, 1.0, x)),
        "log" if x.number() == Some(10.0) => return Some(b.unary(Log10, y)),
        "log" => (Div, b.unary(Ln, y), b.unary(Ln, x)),
        "quotient" => return Some(quotient(b, x, y)),
        "rem" => {
            let times = quotient(b, x, y);
            (Sub, x, b.binary(Mul, times, y))
        }
        _ => return None,
    };
    Some(b.binary(function, x, y))
}

/// `x / y`, rounded toward zero.
fn quotient(b: &mut Builder, x: Expr, y: Expr) -> Expr {
    let ratio = b.binary(Div, x, y);
    let (negative, up, down) =
        (b.binary(Lt, ratio, 0.0), b.unary(Ceil, ratio), b.unary(Floor, ratio));
    b.choose(negative, up, down)
}
