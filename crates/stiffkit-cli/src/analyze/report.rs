//! An analysis as text to read.

use stiffkit::stability::{Complex64, ParasiticRoot};

use super::subject::Subject;

/// `first` are further facts, to stand at the top.
pub(crate) fn text(subject: &Subject, first: &[(&str, String)]) -> String {
    let analysis = &subject.analysis;
    let verdict =
        |holds: Option<bool>| holds.map(|holds| if holds { "yes" } else { "no" }.to_owned());
    let roots: Vec<_> = analysis.parasitic_roots.iter().map(parasitic_root).collect();
    let facts = [
        ("note", subject.note.map(String::from)),
        ("formula", analysis.formula.clone()),
        ("order", Some(analysis.order.to_string())),
        ("embedded order", analysis.embedded_order.map(|order| order.to_string())),
        ("stage order", analysis.stage_order.map(|order| order.to_string())),
        ("error constant", analysis.error_constant.as_ref().map(ToString::to_string)),
        ("error norm", analysis.error_norm.map(rounded)),
        ("zero-stable", verdict(analysis.zero_stable)),
        ("strongly stable", verdict(analysis.strongly_stable.filter(|_| !roots.is_empty()))),
        ("A-stable", verdict(analysis.a_stable)),
        ("L-stable", verdict(analysis.l_stable)),
        ("A(alpha) angle", analysis.a_alpha_degrees.map(|angle| format!("{angle:.2} degrees"))),
        (
            "stiffly stable",
            analysis
                .stiff_abscissa
                .filter(|&d| d > 0.0)
                .map(|d| format!("for Re z < -{}", rounded(d))),
        ),
        ("real interval", analysis.real_interval.map(rounded)),
        ("imaginary interval", analysis.imaginary_interval.map(rounded)),
        ("periodicity interval", analysis.periodicity_interval.map(rounded)),
        (
            "factor at infinity",
            analysis.damping_at_infinity.filter(|factor| factor.is_finite()).map(rounded),
        ),
        ("parasitic roots", (!roots.is_empty()).then(|| roots.join(", "))),
    ];
    let warnings = analysis.warnings.iter().map(|warning| ("warning", Some(warning.to_string())));
    let lines = first
        .iter()
        .map(|(name, value)| (*name, Some(value.clone())))
        .chain(facts)
        .chain(warnings)
        .filter_map(|(name, value)| Some(format!("\n  {name:<22}{}", value?)));
    lines.fold(subject.label.clone(), |text, line| text + &line)
}

/// Six significant digits, without trailing zeros.
fn rounded(value: f64) -> String {
    match format!("{value:.5e}").parse::<f64>().unwrap_or(value) + 0.0 {
        f64::INFINITY => "unbounded".into(),
        value if value == 0.0 || (1e-4..1e6).contains(&value.abs()) => value.to_string(),
        value => format!("{value:e}"),
    }
}

fn complex(z: Complex64) -> String {
    let [re, im] = [z.re, z.im].map(|part| if part.abs() < 1e-12 * z.norm() { 0.0 } else { part });
    let sign = if im < 0.0 { '-' } else { '+' };
    if im == 0.0 { rounded(re) } else { format!("{} {sign} {}i", rounded(re), rounded(im.abs())) }
}

/// On the unit circle it is the growth parameter that decides whether a root does harm.
fn parasitic_root(parasite: &ParasiticRoot) -> String {
    match parasite.growth_parameter.filter(|_| (parasite.root.norm() - 1.0).abs() < 1e-9) {
        Some(growth) => {
            format!("{} (growth parameter {})", complex(parasite.root), complex(growth))
        }
        None => complex(parasite.root),
    }
}
