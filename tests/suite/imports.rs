//! The files inside each crate import one way.
//!
//! A file depends on the one that defines a name which it uses. Re-exports are followed, and are
//! no dependency themselves. Comments and unit tests do not count.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

type Name = Vec<String>;

#[derive(Default)]
struct Module {
    /// Each path that the code mentions.
    uses: Vec<Name>,
    /// Each path in a `use`.
    imports: Vec<Name>,
}

/// Words and single signs, with `::` as one.
fn tokens(text: &str) -> Vec<String> {
    let code = text.split("#[cfg(test)]\nmod ").next().unwrap();
    let lines = code.lines().map(|line| line.split("//").next().unwrap().replace("::", "·"));
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let characters: Vec<_> = lines.collect::<Vec<_>>().join(" ").chars().collect();
    let pieces = characters.chunk_by(|&a, &b| is_word(a) && is_word(b));
    pieces.map(String::from_iter).filter(|piece| piece != " ").collect()
}

/// Reads a path or a tree of them, such as `a::{b, c::d}`, and returns the tokens after it.
fn tree<'t>(mut rest: &'t [String], mut path: Name, paths: &mut Vec<Name>) -> &'t [String] {
    while rest[0] != "{" {
        path.push(rest[0].clone());
        if rest.get(1).is_none_or(|next| next != "·") {
            paths.push(path);
            return &rest[if rest.get(1).is_some_and(|next| next == "as") { 3 } else { 1 }..];
        }
        rest = &rest[2..];
    }
    while rest[0] != "}" {
        rest = if rest[1] == "}" { &rest[1..] } else { tree(&rest[1..], path.clone(), paths) };
    }
    &rest[1..]
}

fn parse(text: &str) -> Module {
    let (tokens, mut module) = (tokens(text), Module::default());
    let mut rest = &tokens[..];
    while let [first, second, ..] = rest {
        let (before, mut paths) = (&tokens[..tokens.len() - rest.len()], Vec::new());
        if first == "use" && second != "<" {
            rest = tree(&rest[1..], Name::new(), &mut paths);
            module.imports.extend(paths.clone());
            if before.last().is_some_and(|last| last == "pub" || last == ")") {
                continue;
            }
        } else if second == "·" {
            rest = tree(rest, Name::new(), &mut paths);
        } else {
            rest = &rest[1..];
        }
        module.uses.extend(paths);
    }
    module
}

fn read(folder: &Path, name: &[String], modules: &mut BTreeMap<Name, Module>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let child = [name, &[stem.into()]].concat();
        if path.is_dir() {
            read(&path, &child, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = if ["lib", "main", "mod"].contains(&stem) { name.into() } else { child };
            modules.insert(name, parse(&fs::read_to_string(&path).unwrap()));
        }
    }
}

/// The module that defines what `path` names inside the module `at`.
fn definer(modules: &BTreeMap<Name, Module>, at: &[String], path: &[String], depth: u32) -> Name {
    let Some((first, rest)) = path.split_first().filter(|_| depth < 30) else { return at.into() };
    let child = [at, std::slice::from_ref(first)].concat();
    let import = || modules.get(at)?.imports.iter().find(|import| import.last() == Some(first));
    match first.as_str() {
        "crate" => definer(modules, &[], rest, depth + 1),
        "super" => definer(modules, &at[..at.len().saturating_sub(1)], rest, depth + 1),
        "self" => definer(modules, at, rest, depth + 1),
        _ if modules.contains_key(&child) => definer(modules, &child, rest, depth + 1),
        _ => import()
            .map_or(at.into(), |import| definer(modules, at, &[import, rest].concat(), depth + 1)),
    }
}

/// The imports from which others lead back.
fn circles(modules: &BTreeMap<Name, Module>) -> BTreeSet<[String; 2]> {
    let mut edges = BTreeSet::new();
    for (name, module) in modules {
        let others = module.uses.iter().map(|path| definer(modules, name, path, 0));
        edges.extend(
            others.filter(|other| other != name).map(|other| [name.join("/"), other.join("/")]),
        );
    }
    let leads_back = |[from, to]: &&[String; 2]| {
        let (mut seen, mut waiting) = (BTreeSet::new(), vec![to]);
        while let Some(next) = waiting.pop() {
            let onward = edges.iter().filter(|edge| edge[0] == *next).map(|edge| &edge[1]);
            waiting.extend(onward.filter(|&module| seen.insert(module)));
        }
        seen.contains(from)
    };
    edges.iter().filter(leads_back).cloned().collect()
}

#[test]
fn a_circle_through_a_re_export_is_found() {
    let with = |b: &str| {
        let files =
            [("", "pub use a::A;"), ("a", "use crate::{b::{self, B}, c};"), ("b", b), ("c", "")];
        circles(
            &files
                .map(|(name, text)| {
                    (name.split_terminator('/').map(String::from).collect(), parse(text))
                })
                .into(),
        )
    };
    assert_eq!(with("fn f(a: crate::A) {}").len(), 2);
    assert!(with("/// See [`crate::A`].\nuse super::c::C;").is_empty());
}

#[test]
fn the_files_of_each_crate_import_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let crates = fs::read_dir(root.join("crates")).unwrap().map(|entry| entry.unwrap().path());
    let mut found = Vec::new();
    for folder in crates.chain(["benches", "benches/peers"].map(|name| root.join(name))) {
        let mut modules = BTreeMap::new();
        read(&folder.join("src"), &[], &mut modules);
        let name = folder.file_name().unwrap().to_str().unwrap();
        found
            .extend(circles(&modules).iter().map(|[from, to]| format!("{name}: {from} uses {to}")));
    }
    assert!(found.is_empty(), "these imports form circles:\n{}", found.join("\n"));
}
