//! One entry of a table: what the text prints, what we compute, and the verdict.

use std::fmt;

/// A result: a number, or text such as an exact fraction or a failure.
#[derive(Debug, Clone)]
pub(super) enum Value {
    Number(f64),
    Text(String),
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// The text prints no value.
    Unprinted,
    Agrees,
    Misprint(&'static str),
    NotReproducible(&'static str),
    Unexplained,
}

impl Verdict {
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Unprinted => "",
            Self::Agrees => "agrees",
            Self::Misprint(_) => "misprint",
            Self::NotReproducible(_) => "not reproducible",
            Self::Unexplained => "unexplained",
        }
    }

    pub(super) fn reason(self) -> Option<&'static str> {
        match self {
            Self::Misprint(reason) | Self::NotReproducible(reason) => Some(reason),
            _ => None,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.label())?;
        self.reason().map_or(Ok(()), |reason| write!(f, ": {reason}"))
    }
}

/// A number agrees with a printed one if it is off by less than one unit of the last digit, which
/// allows for both rounding and chopping. Text must be equal.
#[derive(Debug, Clone)]
#[must_use]
pub(super) struct Cell {
    pub(super) row: String,
    pub(super) column: String,
    computed: Value,
    printed: Option<String>,
    tolerance: Option<f64>,
    /// The value that a known cause accounts for, and the verdict if we do compute it.
    cause: Option<(String, Verdict)>,
    digits: Option<usize>,
    noisy: bool,
}

impl Cell {
    pub(super) fn new(row: impl ToString, column: impl ToString, value: impl Into<Value>) -> Self {
        Self {
            row: row.to_string(),
            column: column.to_string(),
            computed: value.into(),
            printed: None,
            tolerance: None,
            cause: None,
            digits: None,
            noisy: false,
        }
    }

    /// The value in the text, with exactly its digits, as in `"0.393271e-4"`.
    pub(super) fn printed(self, printed: impl Into<String>) -> Self {
        Self { printed: Some(printed.into()), ..self }
    }

    /// Agrees within this distance instead. The table's caption must say why.
    pub(super) fn within(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Records that the text should read `correct`. This excuses no other result.
    pub(super) fn misprint(self, correct: impl Into<String>, reason: &'static str) -> Self {
        Self { cause: Some((correct.into(), Verdict::Misprint(reason))), ..self }
    }

    /// Records why the result is `expected` and not what is printed. This excuses no other result.
    pub(super) fn not_reproducible(
        self,
        expected: impl Into<String>,
        reason: &'static str,
    ) -> Self {
        Self { cause: Some((expected.into(), Verdict::NotReproducible(reason))), ..self }
    }

    /// The significant digits to show. The default follows the printed value, or is 4.
    pub(super) fn digits(self, digits: usize) -> Self {
        Self { digits: Some(digits), ..self }
    }

    /// Marks a value that rounding errors decide, and so keeps it out of the snapshots.
    pub(super) fn noisy(self, noisy: bool) -> Self {
        Self { noisy, ..self }
    }

    pub(super) fn verdict(&self) -> Verdict {
        match (&self.printed, &self.cause) {
            (None, _) => Verdict::Unprinted,
            (Some(printed), _) if self.matches(printed) => Verdict::Agrees,
            (_, Some((expected, verdict))) if self.matches(expected) => *verdict,
            _ => Verdict::Unexplained,
        }
    }

    fn matches(&self, text: &str) -> bool {
        match &self.computed {
            Value::Text(computed) => computed == text,
            Value::Number(computed) => text.parse().is_ok_and(|number: f64| {
                let distance = (computed - number).abs();
                *computed == number
                    || self.tolerance.map_or(distance < last_place(text), |most| distance <= most)
            }),
        }
    }

    pub(super) fn printed_text(&self) -> &str {
        self.printed.as_deref().unwrap_or_default()
    }

    /// The result with every digit.
    pub(super) fn in_full(&self) -> String {
        match &self.computed {
            Value::Number(number) => format!("{number:?}"),
            Value::Text(text) => text.clone(),
        }
    }

    /// The result for a reader: one digit more than is printed.
    pub(super) fn shown(&self) -> String {
        let extra = usize::from(self.printed.is_some() && self.digits.is_none());
        format!(
            "{}{}",
            if self.noisy { "≈ " } else { "" },
            self.rounded(self.significant() + extra)
        )
    }

    /// The result with no more digits than hold on every processor and backend.
    #[cfg(test)]
    pub(super) fn portable(&self) -> String {
        if self.noisy { "~".into() } else { self.rounded(self.significant().min(9)) }
    }

    fn significant(&self) -> usize {
        let printed = self.printed.as_deref().filter(|printed| printed.parse::<f64>().is_ok());
        let count = |printed: &str| {
            let digits = printed.chars().take_while(|&c| c != 'e').filter(char::is_ascii_digit);
            digits.skip_while(|&digit| digit == '0').count()
        };
        self.digits.or(printed.map(count)).unwrap_or(4).max(1)
    }

    fn rounded(&self, digits: usize) -> String {
        match self.computed {
            Value::Number(0.0) => "0".into(),
            Value::Number(number) if number.is_finite() => {
                let scientific = format!("{number:.*e}", digits - 1);
                let decimals = usize::try_from(digits as i32 - 1 - exponent(&scientific));
                match decimals {
                    Ok(decimals)
                        if exponent(&scientific) >= -2 && !self.printed_text().contains('e') =>
                    {
                        format!("{number:.decimals$}")
                    }
                    _ => scientific,
                }
            }
            _ => self.in_full(),
        }
    }
}

fn exponent(number: &str) -> i32 {
    number.split_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0)
}

/// The value of a one in the last digit of a number.
fn last_place(number: &str) -> f64 {
    let decimals = number.chars().take_while(|&c| c != 'e').skip_while(|&c| c != '.').skip(1);
    10.0_f64.powi(exponent(number) - decimals.count() as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_verdict_follows_the_printed_digits_and_the_recorded_cause() {
        let cell = |value: f64| Cell::new("", "", value).printed("0.417e-5");
        assert_eq!(cell(4.179e-6).verdict(), Verdict::Agrees);
        assert_eq!(cell(4.181e-6).verdict(), Verdict::Unexplained);
        assert_eq!(Cell::new("", "", 3.0).printed("4").verdict(), Verdict::Unexplained);
        assert_eq!(cell(f64::NAN).verdict(), Verdict::Unexplained);
        assert_eq!(cell(4.17e-5).misprint("0.417e-4", "why").verdict(), Verdict::Misprint("why"));
        assert_eq!(cell(5e-5).misprint("0.417e-4", "why").verdict(), Verdict::Unexplained);
    }
}
