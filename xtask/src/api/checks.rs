//! For each public item, a line of Rust that compiles only while the item keeps its promises.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::index::{Index, list, text, variant};
use super::syntax::{Generics, Syntax, angled, each};

/// Traits that rustdoc lists and that a stable program cannot name, or does not rely on.
const IGNORED_TRAITS: [&str; 6] =
    ["Freeze", "StructuralPartialEq", "UnsafeUnpin", "Unpin", "UnwindSafe", "RefUnwindSafe"];

pub(super) fn all(index: &Index<'_>) -> Vec<String> {
    let mut checks = Checks::default();
    for (path, within, item) in index.items.values() {
        let syntax = Syntax { index, within: *within, this: "This", elided: "'_" };
        checks.item(syntax, path, item);
    }
    let implementations = checks.traits.iter().map(|((ty, generics), traits)| {
        let traits = traits.iter().cloned().collect::<Vec<_>>().join(" + ");
        let (declaration, clause) = (generics.declaration(), generics.clause());
        format!("fn f{declaration}(x: {ty}) -> impl {traits}{clause} {{ x }}")
    });
    let blocks = checks.lines.iter().cloned().chain(implementations);
    let paths = index.paths.iter().map(|path| format!("use {path} as _;"));
    paths.chain(blocks.map(|block| format!("const _: () = {{ {block} }};"))).collect()
}

#[derive(Default)]
struct Checks {
    lines: Vec<String>,
    /// The traits that each type implements, under some conditions.
    traits: BTreeMap<(String, Generics), BTreeSet<String>>,
}

impl Checks {
    fn item(&mut self, syntax: Syntax<'_, '_>, path: &str, item: &Value) -> Option<()> {
        let (kind, inner) = variant(&item["inner"]);
        let generics = syntax.generics(&inner["generics"], Generics::default())?;
        let (ty, declaration) = (format!("{path}{}", generics.arguments()), generics.declaration());
        let head = format!("fn f{declaration}(x: {ty})");
        let line = match kind {
            "function" => function(syntax, path, inner, Generics::default()),
            "constant" => Some(format!("const C: {} = {path};", syntax.ty(&inner["type"])?)),
            // The bounds that a projection needs are not part of its alias.
            "type_alias" if variant(&inner["type"]).0 == "qualified_path" => None,
            "type_alias" => syntax.ty(&inner["type"]).map(|ty| format!("{head} -> {ty} {{ x }}")),
            "struct" => {
                arm(syntax, path, item).map(|arm| format!("{head} {{ match &x {{ {arm} }} }}"))
            }
            "enum" => {
                let mut arms = each(&inner["variants"], |id| {
                    let variant = syntax.within.item(id);
                    arm(syntax, &format!("{path}::{}", text(&variant["name"])), variant)
                })?;
                arms.extend(is_open(item).then(|| "_ => {}".into()));
                Some(format!("{head} {{ match &x {{ {} }} }}", arms.join(" ")))
            }
            "trait" => {
                self.use_trait(syntax, &ty, inner, &generics);
                implement_trait(syntax, &ty, inner, &generics)
            }
            _ => None,
        };
        self.lines.extend(line);
        for id in list(&inner["impls"]).iter().chain(list(&inner["implementations"])) {
            self.block(syntax, &syntax.within.item(id)["inner"]["impl"], &generics);
        }
        Some(())
    }

    /// The members of an `impl` block, or the trait that it implements.
    fn block(&mut self, syntax: Syntax<'_, '_>, block: &Value, own: &Generics) -> Option<()> {
        let ignored = IGNORED_TRAITS.contains(&text(&block["trait"]["path"]));
        if ignored || !block["blanket_impl"].is_null() || block["is_negative"] == true {
            return None;
        }
        let named = Syntax { elided: "'own", ..syntax };
        let this = named.ty(&block["for"])?;
        let (syntax, named) = (Syntax { this: &this, ..syntax }, Syntax { this: &this, ..named });
        let mut generics = syntax.generics(&block["generics"], Generics::default())?;
        if block["is_synthetic"] == true {
            generics.parameters.clone_from(&own.parameters);
        }
        let members = list(&block["items"]).iter().map(|id| syntax.within.item(id));
        if block["trait"].is_null() {
            generics.lifetimes.extend(this.contains("'own").then(|| "'own".into()));
            self.lines.extend(members.filter_map(|item| member(syntax, &this, item, &generics)));
            return Some(());
        }
        let types = members.filter_map(|item| {
            let ty = Some(&item["inner"]["assoc_type"])
                .filter(|ty| list(&ty["generics"]["params"]).is_empty())?;
            Some(format!("{} = {}", text(&item["name"]), named.ty(&ty["type"])?))
        });
        let implemented = named.path(&block["trait"], &types.collect::<Vec<_>>())?;
        let is_borrowed = this.contains("'own") || implemented.contains("'own");
        generics.lifetimes.extend(is_borrowed.then(|| "'own".into()));
        self.traits.entry((this.clone(), generics)).or_default().insert(implemented);
        Some(())
    }

    /// What generic code may do with a type that implements the trait.
    fn use_trait(
        &mut self,
        syntax: Syntax<'_, '_>,
        name: &str,
        inner: &Value,
        generics: &Generics,
    ) {
        let mut generics = generics.clone();
        let members = list(&inner["items"]).iter().map(|id| syntax.within.item(id));
        let has_types = members.clone().any(|item| variant(&item["inner"]).0 == "assoc_type");
        if inner["is_dyn_compatible"] == true && !has_types {
            self.lines.push(format!("fn f{}(x: &dyn {name}) {{}}", generics.declaration()));
        }
        generics.parameters.push(format!("This: {name}"));
        let owner = format!("This as {name}");
        self.lines.extend(members.filter_map(|item| member(syntax, &owner, item, &generics)));
        let implied = list(&inner["bounds"]).iter().filter_map(|bound| syntax.bound(bound));
        let implied = implied.chain(["Sized".into()]);
        self.traits.entry(("This".into(), generics)).or_default().extend(implied);
    }
}

fn is_open(item: &Value) -> bool {
    list(&item["attrs"]).iter().any(|attribute| attribute == "non_exhaustive")
}

/// A match arm that names every public field of a struct or a variant, with its type.
fn arm(syntax: Syntax<'_, '_>, path: &str, item: &Value) -> Option<String> {
    let shape = variant(&variant(&item["inner"]).1["kind"]).1;
    let ids = list(if shape.is_array() { shape } else { &shape["fields"] });
    let (mut fields, mut uses) = (Vec::new(), String::new());
    for (k, id) in ids.iter().enumerate().filter(|(_, id)| !id.is_null()) {
        let field = syntax.within.item(id);
        fields.push(format!("{}: a{k}", text(&field["name"])));
        let ty = syntax.ty(&field["inner"]["struct_field"])?;
        uses += &format!("let _: *const {ty} = a{k}; ");
    }
    let hides = is_open(item) || shape["has_stripped_fields"] == true || fields.len() < ids.len();
    fields.extend(hides.then(|| "..".into()));
    Some(format!("{path} {{ {} }} => {{ {uses}}}", fields.join(", ")))
}

fn member(syntax: Syntax<'_, '_>, owner: &str, item: &Value, around: &Generics) -> Option<String> {
    let path = format!("<{owner}>::{}", text(&item["name"]));
    match variant(&item["inner"]) {
        ("function", inner) => function(syntax, &path, inner, around.clone()),
        ("assoc_const", inner) => {
            let ty = Syntax { elided: "'static", ..syntax }.ty(&inner["type"])?;
            Some(format!("fn f{}() -> {ty} {{ {path} }}", around.declaration()))
        }
        _ => None,
    }
}

/// A function of the released signature that calls today's.
fn function(syntax: Syntax<'_, '_>, path: &str, inner: &Value, around: Generics) -> Option<String> {
    let outer = around.names.len();
    let mut generics = syntax.generics(&inner["generics"], around)?;
    let inputs = list(&inner["sig"]["inputs"]);
    // A result borrows from `self` or from the one other reference. Only the first needs a name.
    let receiver =
        inputs.first().filter(|input| input[0] == "self" && variant(&input[1]).0 == "borrowed_ref");
    let lifetime =
        receiver.map(|input| input[1]["borrowed_ref"]["lifetime"].as_str().unwrap_or("'this"));
    generics.lifetimes.extend((lifetime == Some("'this")).then(|| "'this".into()));
    let borrowed = Syntax { elided: lifetime.unwrap_or("'_"), ..syntax };
    let names: Vec<_> = (0..inputs.len()).map(|k| format!("a{k}")).collect();
    let parameters = inputs.iter().zip(&names).map(|(input, name)| {
        let syntax = if input[0] == "self" { borrowed } else { syntax };
        Some(format!("{name}: {}", syntax.ty(&input[1])?))
    });
    Some(format!(
        "{}fn f{}({}){}{} {{ {path}{}({}) }}",
        if inner["header"]["is_const"] == true { "const " } else { "" },
        generics.declaration(),
        parameters.collect::<Option<Vec<_>>>()?.join(", "),
        borrowed.output(&inner["sig"]["output"])?,
        generics.clause(),
        angled(&generics.names[outer..]).replacen('<', "::<", 1),
        names.join(", ")
    ))
}

/// A user's own type with the required members alone. A sealed trait has none.
fn implement_trait(
    syntax: Syntax<'_, '_>,
    name: &str,
    inner: &Value,
    generics: &Generics,
) -> Option<String> {
    let syntax = Syntax { this: "Self", ..syntax };
    let mut generics = generics.clone();
    generics.parameters.push(format!("This: {name}"));
    generics.conditions.push(format!("Self: {}", syntax.bounds(&inner["bounds"])?));
    let members = each(&inner["items"], |id| {
        let item = syntax.within.item(id);
        let member = text(&item["name"]);
        Some(match variant(&item["inner"]) {
            ("assoc_type", _) => format!("type {member} = This::{member}; "),
            ("function", inner) if inner["has_body"] == false => {
                let own = syntax.generics(&inner["generics"], Generics::default())?;
                let inputs = each(&inner["sig"]["inputs"], |input| {
                    Some(format!("{}: {}", text(&input[0]), syntax.ty(&input[1])?))
                })?;
                let (declaration, inputs, clause) =
                    (own.declaration(), inputs.join(", "), own.clause());
                let output = syntax.output(&inner["sig"]["output"])?;
                format!("fn {member}{declaration}({inputs}){output}{clause} {{ loop {{}} }} ")
            }
            _ => String::new(),
        })
    })?;
    let (declaration, clause) = (generics.declaration(), generics.clause());
    Some(format!(
        "struct Own<T>(T); impl{declaration} {name} for Own<This>{clause} {{ {}}}",
        members.concat()
    ))
}
