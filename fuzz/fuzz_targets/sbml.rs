//! Any bytes are refused with a place in the text, or give a model that can be evaluated.

#![no_main]

mod exercise;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = stiffkit_model::decode(bytes);
    exercise::exercise(&text, stiffkit_sbml::read(&text));
});
