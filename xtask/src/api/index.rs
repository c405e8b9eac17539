//! The public items of the crates, and the paths by which a user names them.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

/// rustdoc's description of one crate.
#[derive(Clone, Copy)]
pub(super) struct Crate<'a>(&'a Value);

impl<'a> Crate<'a> {
    pub(super) fn item(self, id: &Value) -> &'a Value {
        &self.0["index"][id.to_string()]
    }

    /// Where an item is defined, which may be in a private module.
    fn origin(self, id: &Value) -> Vec<&'a str> {
        list(&self.0["paths"][id.to_string()]["path"]).iter().map(text).collect()
    }
}

pub(super) struct Index<'a> {
    crates: &'a [(String, Value)],
    /// Every public path.
    pub(super) paths: BTreeSet<String>,
    /// Each item by its origin, with the first path that leads to it in its own crate.
    pub(super) items: BTreeMap<Vec<&'a str>, (String, Crate<'a>, &'a Value)>,
}

impl<'a> Index<'a> {
    pub(super) fn new(crates: &'a [(String, Value)]) -> Self {
        let mut index = Self { crates, paths: BTreeSet::new(), items: BTreeMap::new() };
        for (name, json) in crates {
            index.walk(Crate(json), Crate(json).item(&json["root"]), name);
        }
        index
    }

    /// How a user names the item, unless it is sealed.
    pub(super) fn name(&self, within: Crate<'a>, id: &Value) -> Option<String> {
        let origin = within.origin(id);
        Some(match origin[..] {
            [name, ..] if self.root(name).is_some() => self.items.get(&origin)?.0.clone(),
            ["core" | "alloc" | "std", module, .., last] => format!("std::{module}::{last}"),
            ["serde_core", .., last] => format!("serde::{last}"),
            [name @ ("ndarray" | "num_complex"), .., last] => format!("{name}::{last}"),
            _ => return None,
        })
    }

    fn root(&self, name: &str) -> Option<(Crate<'a>, &'a Value)> {
        let json = &self.crates.iter().find(|(known, _)| known == name)?.1;
        Some((Crate(json), Crate(json).item(&json["root"])))
    }

    fn walk(&mut self, within: Crate<'a>, module: &'a Value, path: &str) {
        for id in list(&module["inner"]["module"]["items"]) {
            let item = within.item(id);
            let import = &item["inner"]["use"];
            if import.is_null() {
                self.add(within, id, format!("{path}::{}", text(&item["name"])));
            } else if import["is_glob"] == false {
                self.add(within, &import["id"], format!("{path}::{}", text(&import["name"])));
            } else if let Some((other, root)) = self.root(text(&import["source"])) {
                self.walk(other, root, path);
            } else {
                self.walk(within, within.item(&import["id"]), path);
            }
        }
    }

    fn add(&mut self, within: Crate<'a>, id: &Value, path: String) {
        let (item, origin) = (within.item(id), within.origin(id));
        self.paths.insert(path.clone());
        if !item["inner"]["module"].is_null() {
            self.walk(within, item, &path);
        } else if !item.is_null() && path.split("::").next() == origin.first().copied() {
            self.items.entry(origin).or_insert((path, within, item));
        }
    }
}

pub(super) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The name and the contents of the variant of an enum.
pub(super) fn variant(value: &Value) -> (&str, &Value) {
    let entry = value.as_object().and_then(|object| object.iter().next());
    entry.map_or((text(value), &Value::Null), |(name, inner)| (name, inner))
}
