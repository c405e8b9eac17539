//! The names that a file defines, with its arrays expanded.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use crate::description::Slot;
use crate::error::{Error, ErrorKind, Result, Span, Warnings};
use crate::xpp::syntax::{Block, Expr, Formula, Global, Kind, Name, Set, Statement, Table};

/// One repetition of something in an array.
#[derive(Debug)]
pub(crate) struct Instance<T> {
    pub(crate) of: Arc<T>,
    pub(crate) j: Option<i32>,
}

#[derive(Debug)]
pub(crate) struct Symbol {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// Its place among the symbols of its kind.
    pub(crate) rank: usize,
    pub(crate) span: Span,
    /// Its value, derivative, first guess or body.
    pub(crate) formula: Instance<Formula>,
    pub(crate) arguments: Option<Arc<[String]>>,
    pub(crate) table: Option<Arc<Table>>,
}

/// Functions and `aux` columns may share a name with a quantity.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Namespace {
    Quantities,
    Columns,
    Functions,
}

#[derive(Debug, Default)]
pub(crate) struct Symbols {
    /// In the order of the file.
    pub(crate) all: Vec<Symbol>,
    by_kind: [Vec<usize>; Kind::Function as usize + 1],
    by_name: [HashMap<String, usize>; 3],
    /// The last initial value given for each state.
    pub(crate) initial: HashMap<usize, Instance<Formula>>,
    /// The last `x(0)=` of each state.
    pub(crate) history: HashMap<usize, Instance<Formula>>,
    pub(crate) sets: Vec<Set>,
    /// How often each `aux` name has been repeated.
    repeats: HashMap<String, usize>,
    pub(crate) constraints: Vec<Instance<Formula>>,
    pub(crate) globals: Vec<Instance<Global>>,
}

/// Names are the same in any letter case.
pub(crate) fn key(name: &str) -> Cow<'_, str> {
    if name.chars().any(char::is_uppercase) { name.to_lowercase().into() } else { name.into() }
}

impl Symbols {
    pub(super) fn new(blocks: &[Block], sets: Vec<Set>, warnings: &mut Warnings) -> Result<Self> {
        let statements = blocks.iter().flat_map(|block| {
            let indices = block.indices.clone().into_iter().flatten().map(Some);
            let once = block.indices.is_none().then_some(None);
            indices
                .chain(once)
                .flat_map(|j| block.statements.iter().map(move |statement| (statement, j)))
        });
        let mut symbols = Self { sets, ..Self::default() };
        statements.clone().try_for_each(|(statement, j)| symbols.add(statement, j, warnings))?;
        for (statement, j) in statements {
            if let Statement::Initial(name, formula) | Statement::History(name, formula) = statement
            {
                let state =
                    symbols.initialised(&name.spelled(j)?).map_err(|error| error.at(name.span))?;
                symbols.initial.insert(state, Instance { of: Arc::clone(formula), j });
                if let Statement::History(..) = statement {
                    symbols.history.insert(state, Instance { of: Arc::clone(formula), j });
                }
            }
        }
        symbols.check_counts().map(|()| symbols)
    }

    pub(crate) fn find(&self, namespace: Namespace, name: &str) -> Option<usize> {
        self.by_name[namespace as usize].get(&*key(name)).copied()
    }

    pub(crate) fn ids(&self, kind: Kind) -> &[usize] {
        &self.by_kind[kind as usize]
    }

    pub(crate) fn of_kinds<'a>(&'a self, kinds: &'a [Kind]) -> impl Iterator<Item = &'a Symbol> {
        kinds.iter().flat_map(|&kind| self.ids(kind)).map(|&id| &self.all[id])
    }

    pub(crate) fn names<'a>(&'a self, kinds: &'a [Kind]) -> impl Iterator<Item = &'a str> {
        self.of_kinds(kinds).map(|symbol| symbol.name.as_str())
    }

    /// A variable's place in the state: the differential ones come first.
    pub(crate) fn state_index(&self, symbol: &Symbol) -> Option<usize> {
        match symbol.kind {
            Kind::Differential => Some(symbol.rank),
            Kind::Algebraic => Some(self.ids(Kind::Differential).len() + symbol.rank),
            _ => None,
        }
    }

    fn initialised(&self, name: &str) -> Result<usize> {
        let Some(id) = self.find(Namespace::Quantities, name) else {
            return Err(Error::unknown(
                "variable",
                name,
                self.names(&[Kind::Differential, Kind::Algebraic]),
            ));
        };
        self.state_index(&self.all[id]).ok_or_else(|| {
            Error::invalid(format!(
                "`{name}` has no differential equation, so it takes no initial value"
            ))
        })
    }

    fn add(
        &mut self,
        statement: &Statement,
        j: Option<i32>,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let instance = |formula: &Arc<Formula>| Instance { of: Arc::clone(formula), j };
        match statement {
            Statement::Define(Kind::Aux, name, formula) => {
                let spelled = name.spelled(j)?;
                let mut unique = spelled.to_string();
                while self.find(Namespace::Columns, &unique).is_some() {
                    let count = self.repeats.entry(key(&spelled).into()).or_insert(1);
                    *count += 1;
                    unique = format!("{spelled}.{count}");
                    warnings.add(
                        name.span,
                        "an earlier column has this name, so a number is added to it",
                    );
                }
                self.define(Kind::Aux, unique, name.span, instance(formula))?;
            }
            Statement::Table(name, table, formula) => {
                let symbol = self.define(
                    Kind::Table,
                    name.spelled(j)?.into(),
                    name.span,
                    instance(formula),
                )?;
                (symbol.arguments, symbol.table) =
                    (Some(["t".into()].into()), Some(Arc::clone(table)));
            }
            Statement::Define(kind, name, formula) => {
                self.define(*kind, name.spelled(j)?.into(), name.span, instance(formula))?;
            }
            Statement::Function(name, arguments, body) => {
                let symbol = self.define(
                    Kind::Function,
                    name.spelled(j)?.into(),
                    name.span,
                    instance(body),
                )?;
                symbol.arguments = Some(Arc::clone(arguments));
            }
            Statement::Equation(name, order, formula) => {
                // `x'' = f` is the pair of equations for `x` and `x'`.
                let (mut variable, span) = (name.spelled(j)?.into_owned(), name.span);
                for _ in 1..*order {
                    let next = format!("{variable}'");
                    let expr =
                        Expr::Name(Name { text: next.as_str().into(), indices: Vec::new(), span });
                    let derivative = instance(&Arc::new(Formula { expr, span }));
                    self.define(
                        Kind::Differential,
                        std::mem::replace(&mut variable, next),
                        span,
                        derivative,
                    )?;
                }
                self.define(Kind::Differential, variable, span, instance(formula))?;
            }
            Statement::Constraint(formula) => self.constraints.push(instance(formula)),
            Statement::Global(global) => self.globals.push(Instance { of: Arc::clone(global), j }),
            Statement::Initial(..) | Statement::History(..) => {}
        }
        Ok(())
    }

    fn define(
        &mut self,
        kind: Kind,
        name: String,
        span: Span,
        formula: Instance<Formula>,
    ) -> Result<&mut Symbol> {
        let namespace = match kind {
            Kind::Aux => Namespace::Columns,
            Kind::Function | Kind::Table | Kind::Network => Namespace::Functions,
            _ => Namespace::Quantities,
        };
        let (id, key) = (self.all.len(), key(&name).into_owned());
        let duplicate = |message: String| Error::new(ErrorKind::Duplicate, message).at(span);
        if namespace == Namespace::Quantities && matches!(key.as_str(), "t" | "pi" | "not") {
            return Err(duplicate(format!("the name `{name}` is reserved")));
        }
        if let Some(earlier) = self.by_name[namespace as usize].insert(key, id) {
            let (error, other) =
                (duplicate(format!("`{name}` is defined twice")), &self.all[earlier].name);
            let help = format!("letter case is ignored, so it is the same name as `{other}`");
            return Err(if *other == name { error } else { error.with_help(help) });
        }
        let rank = self.ids(kind).len();
        self.by_kind[kind as usize].push(id);
        self.all.push(Symbol { name, kind, rank, span, formula, arguments: None, table: None });
        Ok(&mut self.all[id])
    }

    fn check_counts(&self) -> Result<()> {
        let (equations, unknowns) = (self.constraints.len(), self.ids(Kind::Algebraic));
        let spare_equation = self.constraints.get(unknowns.len()).map(|equation| equation.of.span);
        if let Some(span) = spare_equation.or(unknowns.get(equations).map(|&id| self.all[id].span))
        {
            let message = format!(
                "each `0=` equation needs one `solve` variable, but there are {equations} and {}",
                unknowns.len()
            );
            return Err(Error::invalid(message).at(span));
        }
        if equations == 0 && self.ids(Kind::Differential).is_empty() {
            return Err(Error::invalid("the model has no differential equation")
                .with_help("write one as `x' = -x`"));
        }
        Ok(())
    }

    /// The variable or parameter of this name.
    pub(crate) fn settable(&self, name: &str) -> Result<(usize, Slot)> {
        let Some(id) = self.find(Namespace::Quantities, name) else {
            let known = self.names(&[Kind::Parameter, Kind::Differential, Kind::Algebraic]);
            return Err(Error::unknown("parameter or variable", name, known));
        };
        let symbol = &self.all[id];
        match self.state_index(symbol) {
            Some(index) => Ok((id, Slot::State(index))),
            None if symbol.kind == Kind::Parameter => Ok((id, Slot::Parameter(symbol.rank))),
            None => Err(Error::not_settable(name).with_help("declare it with `par`")),
        }
    }
}
