//! Reads SBML core, levels 1 to 3: text in, a [`Model`] out.
//!
//! ```
//! let text = r#"
//! <sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
//!   <model>
//!     <listOfCompartments><compartment id="cell" size="2"/></listOfCompartments>
//!     <listOfSpecies><species id="S" compartment="cell" initialAmount="3"/></listOfSpecies>
//!     <listOfReactions>
//!       <reaction id="decay">
//!         <listOfReactants><speciesReference species="S"/></listOfReactants>
//!         <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>S</ci></math></kineticLaw>
//!       </reaction>
//!     </listOfReactions>
//!   </model>
//! </sbml>"#;
//! let mut model = stiffkit_sbml::read(text)?;
//! model.select_columns(["S", "amount(S)", "decay"])?;
//! let (y, p) = model.start(0.0);
//! assert_eq!(model.columns().row(0.0, &y, &p)?, [1.5, 3.0, 1.5]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Each id is a quantity of the model. So are `amount(S)` and `conc(S)` for a species `S`, and
//! `R.k` for the local parameter `k` of a reaction `R`. No entity is expanded, and nothing that a
//! document names is opened.

mod document;
mod element;
mod events;
mod formula;
mod infix;
mod matching;
mod mathml;
mod operators;
mod reactions;
mod roles;
mod scope;
mod translation;
mod values;

use stiffkit_model::{Error, Model};

/// Reads a document. [`decode`](stiffkit_model::decode) makes its text from the bytes of a file.
pub fn read(text: &str) -> Result<Model, Error> {
    let tree = element::parse(text)?;
    let document = document::Document::new(element::Element::root(&tree, text))?;
    let mut translation = translation::Translation::new(&document)?;
    translation.initial_values()?;
    translation.rules()?;
    translation.reactions()?;
    translation.events()?;
    translation.finish()
}
