//! Any bytes are refused with a line of the text, or give a table that can be matched with a model.

#![no_main]

use std::sync::LazyLock;

use stiffkit_fit::{Data, Error, Fit, Free};
use stiffkit_model::Model;

static MODEL: LazyLock<Model> =
    LazyLock::new(|| "par k=1, a=2\ny1'=-k*y1\ny2'=a*y1\naux x=y1+y2\ninit y1=1".parse().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = stiffkit_model::decode(bytes);
    let posed = text.parse().and_then(|data: Data| {
        let width = data.names().count();
        assert!(data.rows().all(|row| row.len() == width && !row.iter().any(|x| x.is_infinite())));
        Fit::new(&MODEL, &[data], &[Free::new("k")])
    });
    match posed {
        Ok(_) | Err(Error::Data { line: None, .. }) => {}
        Err(Error::Data { line: Some(line), .. }) => {
            assert!((1..=text.split('\n').count()).contains(&line));
        }
        Err(error) => panic!("{error}"),
    }
});
