//! The formula of an element, in whichever form its level writes it.

use stiffkit_model::Expr;

use crate::element::{Element, Result};
use crate::infix;
use crate::scope::{Locals, Scope};

impl<'a> Scope<'a> {
    pub(crate) fn formula(&mut self, element: Element<'a>) -> Result<Expr> {
        self.formula_with(element, &Locals::default())
    }

    pub(crate) fn formula_with(
        &mut self,
        element: Element<'a>,
        locals: &Locals<'_>,
    ) -> Result<Expr> {
        match element.child("math") {
            Some(math) => self.mathml(math, locals),
            None => infix::read(self, element.required(&["formula"])?, locals, element),
        }
    }
}

/// The words in the formula of an element that may be identifiers.
pub(crate) fn identifiers(element: Element<'_>) -> impl Iterator<Item = &str> {
    let mathml = element.child("math").into_iter().flat_map(Element::descendants);
    let words = element.attribute("formula").unwrap_or_default().split(|c| !infix::is_word(c));
    mathml.filter(|part| part.tag() == "ci").map(Element::content).chain(words)
}
