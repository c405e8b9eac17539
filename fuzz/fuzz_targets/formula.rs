//! Any text is refused as a formula and as a tableau, or gives a method that can be printed.

#![no_main]

use stiffkit_coeffs::{Definition, Tableau};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let formula = text.parse::<Definition>().map(|method| assert!(method.formula().is_some()));
    let tableau = Tableau::from_toml(text).map(|tableau| drop(tableau.to_f64()));
    for error in [formula.err(), tableau.err()].into_iter().flatten() {
        assert!(error.position().is_none_or(|place| text.is_char_boundary(place.offset)));
    }
});
