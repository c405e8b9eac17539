//! The Rust snippets of the manual, as doctests.

macro_rules! pages {
    ($($name:ident = $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!($path)]
        mod $name {}
    )*};
}

pages! {
    readme = "../README.md",
    accuracy = "../docs/accuracy.md",
    analysis = "../docs/analysis.md",
    choosing = "../docs/choosing.md",
    classic_methods = "../docs/classic-methods.md",
    command = "../docs/command.md",
    design = "../docs/design.md",
    delays = "../docs/delays.md",
    ensembles = "../docs/ensembles.md",
    errata = "../docs/errata.md",
    fitting = "../docs/fitting.md",
    gradients = "../docs/gradients.md",
    large_systems = "../docs/large-systems.md",
    migrating = "../docs/migrating.md",
    model_format = "../docs/model-format.md",
    names = "../docs/names.md",
    own_method = "../docs/own-method.md",
    performance = "../docs/performance.md",
    python = "../docs/python.md",
    reproduce = "../docs/reproduce.md",
    sbml = "../docs/sbml.md",
    solving = "../docs/solving.md",
    steady_states = "../docs/steady-states.md",
    tutorial = "../docs/tutorial.md",
}
