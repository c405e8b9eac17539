//! The workspace is as its documents say.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

fn names_in(folder: &str) -> BTreeSet<String> {
    fs::read_dir(root().join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect()
}

/// The crates of this workspace under a manifest's `[dependencies]`.
fn used_by(name: &str) -> BTreeSet<String> {
    let manifest = read(format!("crates/{name}/Cargo.toml"));
    let section = manifest.lines().skip_while(|line| *line != "[dependencies]").skip(1);
    let names = section
        .take_while(|line| !line.starts_with('['))
        .filter_map(|line| line.split([' ', '.']).next());
    names.filter(|name| name.starts_with("stiffkit")).map(String::from).collect()
}

#[test]
fn crates_depend_on_each_other_as_the_architecture_states() {
    let architecture = read("ARCHITECTURE.md");
    for name in names_in("crates") {
        let row = architecture.lines().find(|line| line.starts_with(&format!("| `{name}` |")));
        let uses = row.unwrap_or_else(|| panic!("{name} has no row")).split('|').nth(3).unwrap();
        let full_name = |short: &str| {
            if short == "facade" { "stiffkit".into() } else { format!("stiffkit-{short}") }
        };
        let stated = uses
            .split(',')
            .map(str::trim)
            .filter(|short| !short.is_empty())
            .map(full_name)
            .collect();
        assert_eq!(used_by(&name), stated, "{name}");
    }
}

#[test]
fn every_page_of_the_manual_is_listed_and_compiled() {
    let (index, compiled) = (read("docs/README.md"), read("tests/manual.rs"));
    for page in names_in("docs").iter().filter(|name| name.ends_with(".md") && *name != "README.md")
    {
        assert!(index.contains(&format!("({page})")), "the index does not list {page}");
        assert!(
            compiled.contains(&format!("docs/{page}\"")),
            "the snippets of {page} are not compiled"
        );
    }
}
