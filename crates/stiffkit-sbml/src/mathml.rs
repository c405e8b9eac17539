//! Formulas in MathML. The walk keeps its own stack, since tools write long sums as deep trees.

use stiffkit_model::{ErrorKind, Expr, Limit};

use crate::element::{Element, Result, quoted};
use crate::operators;
use crate::scope::{Locals, Scope};

/// The value that SBML level 3 prescribes.
const AVOGADRO: f64 = 6.02214179e23;

enum Task<'a> {
    /// Evaluates an element at this depth, and leaves its values: two for a `piece`, or else one.
    Enter(Element<'a>, usize),
    /// Combines the values from this place on.
    Leave(Element<'a>, usize),
}

impl<'a> Scope<'a> {
    /// The value of an element of MathML.
    pub(crate) fn mathml(&mut self, root: Element<'a>, locals: &Locals<'_>) -> Result<Expr> {
        let (mut tasks, mut values) = (vec![Task::Enter(root, 0)], Vec::new());
        while let Some(task) = tasks.pop() {
            match task {
                Task::Enter(element, depth) => {
                    self.spend(element)?;
                    element.check(Limit::XmlDepth, depth)?;
                    if let Some(value) = self.leaf(element, locals)? {
                        values.push(value);
                    } else {
                        tasks.push(Task::Leave(element, values.len()));
                        let operands = operands(element)?.into_iter().rev();
                        tasks.extend(operands.map(|operand| Task::Enter(operand, depth + 1)));
                    }
                }
                Task::Leave(element, first) => {
                    let value = match element.tag() {
                        "apply" => self.apply(element, &values[first..])?,
                        "piecewise" => self.piecewise(&values[first..]),
                        _ => continue,
                    };
                    values.truncate(first);
                    values.push(value);
                }
            }
        }
        values.pop().ok_or_else(|| root.invalid("the formula is empty"))
    }

    fn leaf(&self, element: Element<'_>, locals: &Locals<'_>) -> Result<Option<Expr>> {
        Ok(Some(match (element.tag(), meaning(element)) {
            ("ci", _) => self.value(element.content(), locals, element)?,
            ("cn", _) => number(element)?.into(),
            ("csymbol", "time") => Expr::TIME,
            ("csymbol", "avogadro") => AVOGADRO.into(),
            (tag, _) => return Ok(operators::constant(tag).map(Expr::from)),
        }))
    }

    fn apply(&mut self, element: Element<'a>, arguments: &[Expr]) -> Result<Expr> {
        let operator =
            element.elements().next().ok_or_else(|| element.invalid("`apply` is empty"))?;
        let name = if operator.tag() == "csymbol" { meaning(operator) } else { operator.tag() };
        let value = match (operator.tag(), name, arguments) {
            ("ci", ..) => return self.call(operator, arguments),
            ("csymbol", "delay", &[value, delay]) => Some(self.builder.delayed(value, delay)),
            ("csymbol", "rateOf", &[argument]) => match argument.symbol() {
                Some(symbol) => Some(self.rate_of(symbol)),
                None => return Err(operator.invalid("`rateOf` takes an identifier")),
            },
            _ => operators::apply(&mut self.builder, name, arguments),
        };
        value.ok_or_else(|| {
            let (name, count) = (quoted(name), arguments.len());
            let message = format!("SBML core has no operator {name} with {count} argument(s)");
            operator.error(ErrorKind::Unsupported, message)
        })
    }

    /// Values and conditions in turn, and perhaps a last value. Without one it is undefined there.
    fn piecewise(&mut self, parts: &[Expr]) -> Expr {
        let (pieces, otherwise) = parts.as_chunks();
        let last = otherwise.first().copied().unwrap_or(f64::NAN.into());
        pieces.iter().rfold(last, |no, &[yes, condition]| self.builder.choose(condition, yes, no))
    }

    fn call(&mut self, name: Element<'a>, arguments: &[Expr]) -> Result<Expr> {
        let id = name.content();
        let unknown = || name.unknown("function", id, self.functions.keys().copied());
        let definition = *self.functions.get(id).ok_or_else(unknown)?;
        if let Some(start) = self.calls.iter().position(|&active| active == id) {
            let cycle = self.calls[start..].join(" -> ");
            let message = format!("a function is recursive: {cycle} -> {id}");
            return Err(name.error(ErrorKind::Recursive, message));
        }
        name.check(Limit::Nesting, self.calls.len() + 1)?;
        let (variables, body) = lambda(definition)?;
        if variables.len() != arguments.len() {
            let (wanted, given) = (variables.len(), arguments.len());
            return Err(
                name.invalid(format!("`{id}` takes {wanted} argument(s), but is given {given}"))
            );
        }
        self.calls.push(id);
        let value =
            self.mathml(body, &variables.into_iter().zip(arguments.iter().copied()).collect());
        self.calls.pop();
        value
    }
}

/// The end of a `csymbol`'s address, which says what it is.
fn meaning(element: Element<'_>) -> &str {
    element.attribute("definitionURL").and_then(|url| url.rsplit('/').next()).unwrap_or_default()
}

/// The elements whose values an element combines.
fn operands(element: Element<'_>) -> Result<Vec<Element<'_>>> {
    let mut inside: Vec<_> = element.elements().collect();
    let is = |tag: &'static str| move |part: &Element<'_>| part.tag() == tag;
    let is_sound = match element.tag() {
        "apply" => {
            inside.drain(..inside.len().min(1));
            inside.sort_by_key(|part| !matches!(part.tag(), "degree" | "logbase"));
            true
        }
        "piecewise" => {
            inside.sort_by_key(is("otherwise"));
            let pieces = inside.len() - usize::from(inside.last().is_some_and(is("otherwise")));
            return match inside[..pieces].iter().find(|part| part.tag() != "piece") {
                Some(stray) => Err(stray.invalid("`piecewise` holds pieces and one `otherwise`")),
                None => Ok(inside),
            };
        }
        "semantics" => {
            inside.truncate(1);
            inside.len() == 1
        }
        "piece" => inside.len() == 2,
        "math" | "otherwise" | "degree" | "logbase" => inside.len() == 1,
        tag => {
            let name = quoted(if tag == "csymbol" { meaning(element) } else { tag });
            let message = format!("{name} is not a value in the MathML of SBML core");
            return Err(element.error(ErrorKind::Unsupported, message));
        }
    };
    if !is_sound || inside.iter().any(is("piece")) {
        return Err(element.invalid(format!("`{}` has the wrong parts", element.tag())));
    }
    Ok(inside)
}

fn number(element: Element<'_>) -> Result<f64> {
    let parts: Vec<_> = element.texts().collect();
    let value = match (element.attribute("type"), &parts[..]) {
        _ if element.attribute("base").is_some_and(|base| base != "10") => None,
        (Some("e-notation"), [mantissa, exponent]) => {
            let scaled =
                || Some(mantissa.parse::<f64>().ok()? * 10_f64.powf(exponent.parse().ok()?));
            format!("{mantissa}e{exponent}").parse().ok().or_else(scaled)
        }
        (Some("rational"), [above, below]) => {
            above.parse().ok().zip(below.parse().ok()).map(|(a, b): (f64, f64)| a / b)
        }
        (_, [text]) => text.parse().ok(),
        _ => None,
    };
    value.ok_or_else(|| element.invalid(format!("{} is not a number", quoted(&parts.join(" ")))))
}

/// The names of a function's arguments, and its body.
fn lambda(definition: Element<'_>) -> Result<(Vec<&str>, Element<'_>)> {
    let mut inner = definition.child("math");
    while let Some(wrapper) = inner.filter(|inner| matches!(inner.tag(), "math" | "semantics")) {
        inner = wrapper.elements().next();
    }
    let parts =
        inner.filter(|inner| inner.tag() == "lambda").into_iter().flat_map(Element::elements);
    let (variables, body): (Vec<_>, Vec<_>) = parts.partition(|part| part.tag() == "bvar");
    let names = variables.iter().filter_map(|variable| variable.elements().next());
    match body[..] {
        [body] => Ok((names.map(Element::content).collect(), body)),
        _ => Err(definition.invalid("the function is called, but has no `lambda` with one body")),
    }
}
