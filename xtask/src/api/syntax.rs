//! rustdoc's types and bounds as Rust text. `None` means that a user could not write them.

use serde_json::Value;

use super::index::{Crate, Index, list, text, variant};

#[derive(Clone, Copy)]
pub(super) struct Syntax<'s, 'a> {
    pub(super) index: &'s Index<'a>,
    pub(super) within: Crate<'a>,
    /// What stands for `Self`.
    pub(super) this: &'s str,
    /// What stands for an elided lifetime.
    pub(super) elided: &'s str,
}

/// The generic parameters of an item, and of the block around it.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Generics {
    pub(super) lifetimes: Vec<String>,
    pub(super) parameters: Vec<String>,
    /// The names of `parameters`.
    pub(super) names: Vec<String>,
    pub(super) conditions: Vec<String>,
}

impl Generics {
    pub(super) fn declaration(&self) -> String {
        angled(&[&self.lifetimes[..], &self.parameters].concat())
    }

    pub(super) fn arguments(&self) -> String {
        angled(&[&self.lifetimes[..], &self.names].concat())
    }

    pub(super) fn clause(&self) -> String {
        if self.conditions.is_empty() {
            String::new()
        } else {
            format!(" where {}", self.conditions.join(", "))
        }
    }
}

pub(super) fn angled(parts: &[String]) -> String {
    if parts.is_empty() { String::new() } else { format!("<{}>", parts.join(", ")) }
}

pub(super) fn each(
    values: &Value,
    write: impl FnMut(&Value) -> Option<String>,
) -> Option<Vec<String>> {
    list(values).iter().map(write).collect()
}

impl Syntax<'_, '_> {
    pub(super) fn ty(self, ty: &Value) -> Option<String> {
        let (kind, inner) = variant(ty);
        Some(match kind {
            "generic" if inner == "Self" => self.this.into(),
            "generic" | "primitive" => text(inner).into(),
            "resolved_path" => self.path(inner, &[])?,
            "tuple" => format!("({})", each(inner, |ty| Some(self.ty(ty)? + ","))?.concat()),
            "slice" => format!("[{}]", self.ty(inner)?),
            "array" => format!("[{}; {}]", self.ty(&inner["type"])?, text(&inner["len"])),
            "impl_trait" => format!("impl {}", self.bounds(inner)?),
            "dyn_trait" => {
                let mut parts = each(&inner["traits"], |part| self.path(&part["trait"], &[]))?;
                parts.extend(inner["lifetime"].as_str().map(String::from));
                format!("(dyn {})", parts.join(" + "))
            }
            "borrowed_ref" => {
                let lifetime = self.lifetime(&inner["lifetime"]) + " ";
                let mutable = if inner["is_mutable"] == true { "mut " } else { "" };
                let target = self.ty(&inner["type"])?;
                let target =
                    if target.starts_with("impl") { format!("({target})") } else { target };
                format!("&{}{mutable}{target}", lifetime.trim_start_matches("'_ "))
            }
            "qualified_path" => format!(
                "<{} as {}>::{}{}",
                self.ty(&inner["self_type"])?,
                self.path(&inner["trait"], &[])?,
                text(&inner["name"]),
                self.arguments(&inner["args"], &[])?
            ),
            "function_pointer" => {
                let (local, signature) = (Self { elided: "'_", ..self }, &inner["sig"]);
                let inputs = each(&signature["inputs"], |input| local.ty(&input[1]))?;
                format!("fn({}){}", inputs.join(", "), local.output(&signature["output"])?)
            }
            _ => return None,
        })
    }

    pub(super) fn output(self, ty: &Value) -> Option<String> {
        Some(if ty.is_null() { String::new() } else { format!(" -> {}", self.ty(ty)?) })
    }

    /// A path, with `more` after its generic arguments.
    pub(super) fn path(self, path: &Value, more: &[String]) -> Option<String> {
        Some(self.index.name(self.within, &path["id"])? + &self.arguments(&path["args"], more)?)
    }

    pub(super) fn bounds(self, bounds: &Value) -> Option<String> {
        Some(each(bounds, |bound| self.bound(bound))?.join(" + "))
    }

    pub(super) fn bound(self, bound: &Value) -> Option<String> {
        Some(match variant(bound) {
            ("outlives", lifetime) => self.lifetime(lifetime),
            ("trait_bound", bound) => {
                let maybe = if bound["modifier"] == "maybe" { "?" } else { "" };
                format!("{maybe}{}", self.path(&bound["trait"], &[])?)
            }
            ("use", captured) => {
                let names = each(captured, |name| Some(text(variant(name).1).into()))?;
                format!("use<{}>", names.join(", "))
            }
            _ => return None,
        })
    }

    /// Adds an item's parameters and conditions to those around it.
    pub(super) fn generics(self, generics: &Value, mut all: Generics) -> Option<Generics> {
        for parameter in list(&generics["params"]) {
            let name = text(&parameter["name"]).to_owned();
            match variant(&parameter["kind"]) {
                ("lifetime", _) => all.lifetimes.push(name),
                (_, kind) if kind["is_synthetic"] == true => {}
                (sort, kind) => {
                    all.parameters.push(match sort {
                        "const" => format!("const {name}: {}", self.ty(&kind["type"])?),
                        _ if list(&kind["bounds"]).is_empty() => name.clone(),
                        _ => format!("{name}: {}", self.bounds(&kind["bounds"])?),
                    });
                    all.names.push(name);
                }
            }
        }
        all.conditions.extend(each(&generics["where_predicates"], |condition| {
            let condition = &condition["bound_predicate"];
            Some(format!(
                "{}: {}",
                self.ty(&condition["type"])?,
                self.bounds(&condition["bounds"])?
            ))
        })?);
        Some(all)
    }

    fn lifetime(self, lifetime: &Value) -> String {
        lifetime.as_str().filter(|name| *name != "'_").unwrap_or(self.elided).into()
    }

    fn arguments(self, arguments: &Value, more: &[String]) -> Option<String> {
        let (kind, inner) = variant(arguments);
        if kind == "parenthesized" {
            let local = Self { elided: "'_", ..self };
            let inputs = each(&inner["inputs"], |ty| local.ty(ty))?.join(", ");
            return Some(format!("({inputs}){}", local.output(&inner["output"])?));
        }
        let mut parts = each(&inner["args"], |argument| match variant(argument) {
            ("lifetime", lifetime) => Some(self.lifetime(lifetime)),
            ("const", constant) => Some(text(&constant["expr"]).into()),
            (_, ty) => self.ty(ty),
        })?;
        parts.extend(each(&inner["constraints"], |constraint| {
            let name = text(&constraint["name"]);
            Some(match variant(&constraint["binding"]) {
                ("equality", term) => format!("{name} = {}", self.ty(&term["type"])?),
                (_, bounds) => format!("{name}: {}", self.bounds(bounds)?),
            })
        })?);
        Some(angled(&[&parts, more].concat()))
    }
}
