//! Arithmetic with square roots.

use stiffkit_coeffs::{Number, Polynomial};

use crate::{number, random_fraction};

#[test]
fn roots_are_simplified() {
    for (text, simplest) in [
        ("sqrt(8)", "2*sqrt(2)"),
        ("sqrt(3/4)", "sqrt(3)/2"),
        ("sqrt(49/4) + sqrt(0)", "7/2"),
        ("sqrt(999966000289*1)", "999983"),
        ("sqrt(2*9973^2)", "9973*sqrt(2)"),
        ("sqrt(6)*sqrt(10)", "2*sqrt(15)"),
        ("1/(3 + sqrt(7))", "3/2 - sqrt(7)/2"),
        ("1/(sqrt(2) + sqrt(3))", "-sqrt(2) + sqrt(3)"),
        ("-2^2 + 2^-1 + 1.5e-1", "-67/20"),
    ] {
        assert_eq!(number(text).to_string(), simplest);
    }
}

#[test]
fn cancellation_costs_no_accuracy() {
    let tiny = number("sqrt(2) - 1").pow(201);
    assert!(tiny > Number::ZERO);
    assert!((tiny.to_f64() / (2f64.sqrt() - 1.0).powi(201) - 1.0).abs() < 1e-12);
}

#[test]
fn floats_become_their_shortest_decimals() {
    assert_eq!(Number::from_f64(-0.1), Some(Number::ratio(-1, 10)));
    assert_eq!(Number::from_f64(f64::NAN), None);
    for value in [f64::MAX, f64::MIN_POSITIVE, std::f64::consts::PI] {
        assert_eq!(Number::from_f64(value).unwrap().to_f64(), value);
    }
}

#[test]
fn random_numbers_obey_the_field_laws() {
    let mut rng = fastrand::Rng::with_seed(1);
    let roots = ["1", "sqrt(6)", "sqrt(10)"].map(number);
    for _ in 0..200 {
        let [x, y] = [(); 2]
            .map(|()| roots.iter().map(|root| root * random_fraction(&mut rng)).sum::<Number>());
        assert_eq!(&x * &y / &y, x);
        assert_eq!(x < y, x.to_f64() < y.to_f64());
        assert!(((&x * &y).to_f64() - x.to_f64() * y.to_f64()).abs() < 1e-10);
        assert_eq!(number(&x.to_string()), x);
    }
}

#[test]
fn polynomial_division_undoes_multiplication() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..50 {
        let [a, b]: [Polynomial; 2] =
            [9, 4].map(|n| (0..n).map(|_| random_fraction(&mut rng)).collect());
        let (quotient, remainder) = a.divide(&b);
        assert!(remainder.degree() < b.degree());
        assert_eq!(&(&quotient * &b) + &remainder, a);
    }
}

#[test]
fn a_printed_number_reads_back_at_any_length() {
    let typed = ["0", "-2/9", "-sqrt(3)", "1/4 - 5*sqrt(7)/12", "sqrt(999983)*sqrt(9999991)"];
    for text in typed {
        let number = text.parse::<Number>().unwrap() * Number::ratio(10, 7).pow(500);
        for number in [text.parse().unwrap(), number] {
            assert_eq!(Number::from_printed(&number.to_string()), Some(number));
        }
    }
    for text in ["", "1/0", "sqrt(-2)", "sqrt(2", "2*", "x"] {
        assert_eq!(Number::from_printed(text), None, "{text}");
    }
}
