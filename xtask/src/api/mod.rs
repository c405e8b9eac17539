//! `cargo xtask record-api`: writes a program that uses every public item as it is today.
//!
//! Run it at a release. From then on the compiler guards the interface: the program keeps
//! compiling through additions and private moves, and fails at a removal or a changed signature.
//! Only this task needs rustdoc's unstable JSON, in the format of Rust 1.95.

mod checks;
mod index;
mod syntax;

use std::fs;

use anyhow::{Context, Result};

use crate::shell::{self, command};
use index::Index;

const PROGRAM: &str = "tests/released/api.rs";
const HEAD: &str = "\
//! Every public item of the release, used with its released signature. This must always compile.
//!
//! Written by `cargo xtask record-api`, and never edited.
#![allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]

#[rustfmt::skip]
mod released {
";

pub(crate) fn run() -> Result<()> {
    let mut document = command("cargo doc --workspace --no-deps --lib --target-dir target/api");
    document.env("RUSTDOCFLAGS", "-Z unstable-options --output-format json");
    shell::run(document.env("RUSTC_BOOTSTRAP", "1"))?;

    let (root, mut crates) = (crate::root(), Vec::new());
    for entry in fs::read_dir(root.join("crates"))? {
        let folder = entry?.path();
        if folder.join("src/lib.rs").exists() {
            let name = folder.file_name().unwrap_or_default().to_string_lossy().replace('-', "_");
            let json = fs::read(root.join(format!("target/api/doc/{name}.json")))
                .with_context(|| format!("rustdoc wrote nothing for {name}"))?;
            crates.push((name, serde_json::from_slice(&json)?));
        }
    }
    crates.sort_by(|a, b| a.0.cmp(&b.0));
    let lines = checks::all(&Index::new(&crates));
    fs::write(root.join(PROGRAM), format!("{HEAD}{}\n}}\n", lines.join("\n")))?;
    println!("wrote {} checks to {PROGRAM}", lines.len());
    Ok(())
}
