//! Any bytes are refused with a place in the text, or give a model that can be evaluated.

#![no_main]

mod exercise;

use stiffkit_model::{Model, decode};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = decode(bytes);
    // Every file that the text names is its own second half.
    let half = text.get(text.len() / 2..).unwrap_or_default();
    exercise::exercise(&text, Model::parse_with_files(&text, |_| Ok(half.into())));
});
