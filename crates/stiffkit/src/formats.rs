//! Models in either format.

use std::io;

use stiffkit_model::{Error, Model};

/// Reads SBML or `.ode` text, whichever it is. SBML needs the feature `sbml`.
///
/// `open` gives the text of a table or an included file that `.ode` text names, and decides which
/// may be read. Nothing that SBML names is opened.
pub fn read_model(
    text: &str,
    open: impl FnMut(&str) -> io::Result<String>,
) -> Result<Model, Error> {
    // No `.ode` text starts as XML does.
    if !text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}').starts_with('<') {
        return Model::parse_with_files(text, open);
    }
    #[cfg(feature = "sbml")]
    return stiffkit_sbml::read(text);
    #[cfg(not(feature = "sbml"))]
    Err(Error::new(stiffkit_model::ErrorKind::Unsupported, "SBML needs stiffkit's feature `sbml`"))
}
