//! All of a model that never changes: its description, and the tapes cut from it.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use crate::delays::Delays;
use crate::description::{Description, Named, Slot};
use crate::dynamics::Dynamics;
use crate::equilibrium::Equilibrium;
use crate::error::{Error, Result};
use crate::events::{crossings, transitions};
use crate::limits::Limit;
use crate::tape::{Id, Tape};

#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) description: Description,
    pub(crate) dynamics: Dynamics,
    /// One output for each of the description's initial values.
    pub(crate) initial: Arc<Tape>,
    pub(crate) equilibrium: Option<Arc<Equilibrium>>,
    pub(crate) delays: Option<Delays>,
    pub(crate) crossings: Arc<[crossings::Compiled]>,
    pub(crate) transitions: transitions::Compiled,
    default_columns: OnceLock<Arc<Tape>>,
    names: OnceLock<Names>,
}

/// Made on first use, since a plain solve looks nothing up.
#[derive(Debug)]
struct Names {
    slots: FxHashMap<String, Slot>,
    /// The place of each among the description's quantities.
    quantities: FxHashMap<String, usize>,
}

impl Names {
    fn new(model: &Description) -> Self {
        let key = |name: &String| key(name, model.ignores_case).into_owned();
        let states = model.state_names.iter().map(key).zip((0..).map(Slot::State));
        let parameters = model.parameter_names.iter().map(key).zip((0..).map(Slot::Parameter));
        Self {
            slots: states.chain(parameters).collect(),
            // Of two with one name, the first counts.
            quantities: (model.quantities.iter().enumerate().rev())
                .map(|(place, quantity)| (key(&quantity.0), place))
                .collect(),
        }
    }
}

impl Program {
    pub(crate) fn new(mut model: Description) -> Result<Self> {
        let dynamics = Dynamics::new(&mut model.graph, &model.equations, model.parameters.len())?;
        let initial: Vec<_> = model.initial.iter().map(|initial| initial.1).collect();
        let equilibrium = Equilibrium::new(&mut model)?.map(Arc::new);
        let (mut crossings, mut work) = (Vec::new(), 0);
        for crossing in &model.crossings {
            let compiled = crossings::Compiled::new(&mut model.graph, crossing)?;
            work += compiled.size();
            Limit::Expansion.check(work)?;
            crossings.push(compiled);
        }
        Ok(Self {
            names: OnceLock::new(),
            initial: Arc::new(Tape::new(&model.graph, &initial)),
            transitions: transitions::Compiled::new(&mut model, equilibrium.clone())?,
            delays: Delays::new(&model)?,
            crossings: crossings.into(),
            default_columns: OnceLock::new(),
            description: model,
            dynamics,
            equilibrium,
        })
    }

    /// That of the default columns is kept, since cutting it is a tenth of a short solve.
    pub(crate) fn tape_of_columns(&self, columns: &[Named]) -> Arc<Tape> {
        let cut = || {
            let roots: Vec<_> = columns.iter().map(|column| column.1).collect();
            Arc::new(Tape::new(&self.description.graph, &roots))
        };
        let are_default = std::ptr::eq(columns, &*self.description.columns);
        if are_default { Arc::clone(self.default_columns.get_or_init(cut)) } else { cut() }
    }

    /// The numbers of unknowns and of parameters.
    pub(crate) fn sizes(&self) -> [usize; 2] {
        [self.description.state_names.len(), self.description.parameters.len()]
    }

    fn names(&self) -> &Names {
        self.names.get_or_init(|| Names::new(&self.description))
    }

    /// The variable or parameter of this name. A variable `x` also answers to `x(0)`, and a
    /// formula `x` can have a parameter `x(0)` that stands for its initial value.
    pub(crate) fn slot(&self, name: &str) -> Result<Slot> {
        let model = &self.description;
        let key = key(name, model.ignores_case);
        let Names { slots, quantities } = self.names();
        let found = slots.get(&*key).or_else(|| slots.get(&format!("{key}(0)")));
        let variable = || {
            let slot = slots.get(key.strip_suffix("(0)")?)?;
            matches!(slot, Slot::State(_)).then_some(slot)
        };
        found.or_else(variable).copied().ok_or_else(|| {
            if !quantities.contains_key(&*key) {
                let known = model.parameter_names.iter().chain(&model.state_names);
                return Error::unknown("parameter or variable", name, known.map(String::as_str));
            }
            let error = Error::not_settable(name);
            if model.ignores_case { error.with_help("declare it with `par`") } else { error }
        })
    }

    /// The quantity of this name, as the model spells it.
    pub(crate) fn quantity(&self, name: &str) -> Option<(&str, Id)> {
        let place = self.names().quantities.get(&*key(name, self.description.ignores_case))?;
        let (name, id) = &self.description.quantities[*place];
        Some((name, *id))
    }
}

fn key(name: &str, ignores_case: bool) -> Cow<'_, str> {
    if ignores_case { name.to_lowercase().into() } else { name.into() }
}
