//! Sections 3 and 4: the order conditions, their solutions, and stability.

use anyhow::{Context, Result};
use stiffkit::coeffs::goyal_serbin::{
    Closure, Coefficients, Scheme, TwoStage, baker_bramble, critical_gamma_squared,
};
use stiffkit::coeffs::{Number, Trees};
use stiffkit::linalg::Complex64;
use stiffkit::stability::Stability;
use stiffkit_plot::{Chart, Series};

use crate::reproduce::{Cell, Report, Table};

const SYMBOLS: [&str; 11] = ["g", "η", "a", "b", "c", "d", "e", "φ", "θ", "m₁", "m₂"];
/// An arbitrary point, at which the printed expressions are compared with our series.
const SAMPLE: [&str; 11] = ["2", "3", "5", "7", "11", "13", "17", "19", "23", "29", "31"];

/// For each tree: its name and density, `G₂` of Table 1, and both sides of Table 2.
const TREES: [(&str, u64, &str, &str, &str); 8] = [
    ("τ", 1, "1", "m₁ + (1+c)*m₂", "1"),
    ("[τ]", 2, "2*(a + φ + θ)", "m₁*η + m₂*(c*η + a + φ + θ)", "1/2"),
    ("[τ,τ]", 3, "3*(a^2 + 2*θ*b)", "m₂*(a^2/2 + θ*b)", "1/6"),
    (
        "[[τ]]",
        6,
        "6*(a*η + φ*e + θ*d + g*(1+c))",
        "g*(m₁ + m₂*(1+2*c)) + m₂*(a*η + e*φ + θ*d)",
        "1/6",
    ),
    ("[τ,τ,τ]", 4, "4*(a^3 + 3*θ*b^2)", "m₂*(a^3/6 + θ*b^2/2)", "1/24"),
    ("[[τ,τ]]", 12, "12*(φ*e^2 + θ*d^2)", "m₂*(φ*e^2/2 + θ*d^2/2)", "1/24"),
    ("[τ,[τ]]", 8, "8*(a^2*η + θ*b*(η+d))", "m₂*(a^2*η + θ*b*(η+d))", "1/8"),
    (
        "[[[τ]]]",
        24,
        "24*(g*(2*a + η*c + φ + θ) + η*(φ*e + θ*d))",
        "g*(m₁*η + m₂*(2*c*η + 2*a + φ + θ)) + m₂*η*(φ*e + θ*d)",
        "1/24",
    ),
];

/// `η, a, b, c, d, e, φ, θ, m₁, m₂` as printed. Table 3 states `d = 0` and `e = a`.
const TABLE_3: &str = "0.5444631141603234 -0.7777536224724765 1.117655988539988 \
    -1.109377052294547 0 -0.7777536224724765 0.6622450174040982 0.4462326530351922 \
    1.022753184288266 0.2080352101413627";
const TABLE_4: [&str; 2] = [
    "0.1852106929317023 0.8812757541276511 0.5397522691127052 2.799573347440441 \
     0.3923761529540218 -1.267840885278147 0.006569219401703724 -1.583910034725311 \
     2.357197285405745 -0.357197285405745",
    "0.6571366762993064 0.1629806272136976 0.5325697649852304 -1.037190241336529 \
     0.04590171220992117 1.649701575706587 0.03152698463159001 0.2996484372403217 \
     1.035856721220791 0.964143278779209",
];

pub(super) fn add(report: Report) -> Result<Report> {
    let [first, second] = order_conditions()?;
    let solved = "Solved by Newton's method on our own order conditions, from the first two \
        printed digits. The conditions fix the last digits only loosely, so agreement is to 1e-11.";
    let table_3 = Table::new("table-3", "Table 3: the set with d = 0 and e = a", solved)
        .cells(parameters("value", TABLE_3, Closure::FewestEvaluations)?);
    let table_4 = Table::new("table-4", "Table 4: two sets for any γ²", solved)
        .cells(parameters("first", TABLE_4[0], Closure::AnyGamma)?)
        .cells(parameters("second", TABLE_4[1], Closure::AnyGamma)?);
    Ok([first, second, table_3, table_4, remarks()?, stability()?]
        .into_iter()
        .fold(report, Report::table)
        .figure(
            "amplification",
            &amplification()?,
            "What one step does to the amplitude of an oscillation with frequency ω. The \
             critical γ² = (3 + √7)/12 is the least for which it never grows.",
        ))
}

/// An expression in the parameters, at the sample point.
fn at_sample(expression: &str) -> Result<Number> {
    let pairs = SYMBOLS.iter().zip(SAMPLE);
    Ok(pairs
        .fold(expression.to_owned(), |text, (name, value)| text.replace(name, value))
        .parse()?)
}

fn exact_scheme(values: [&str; 11]) -> Result<Scheme> {
    let x = values.into_iter().map(at_sample).collect::<Result<Vec<_>>>()?;
    let [a, b, c, d, e] = [2, 3, 4, 5, 6].map(|i| vec![vec![], vec![x[i].clone()]]);
    let (phi, theta) = (vec![Number::ZERO, x[7].clone()], vec![x[1].clone(), x[8].clone()]);
    let (gamma_squared, m) = (x[0].clone(), x[9..].to_vec());
    Ok(Scheme::new(Coefficients { gamma_squared, a, b, c, d, e, phi, theta, m })?)
}

/// `Σ μᵢ Gᵢ(t)` at the sample point, for the weights `m` and the tree of this density.
fn series(m: [&str; 2], density: u64) -> Result<Number> {
    let mut values = SAMPLE;
    values[9..].copy_from_slice(&m);
    let errors = exact_scheme(values)?.error_coefficients(4)?;
    let trees = Trees::up_to(4)?;
    let mut pairs = trees.as_slice().iter().zip(errors);
    let (tree, error) = pairs.find(|(tree, _)| tree.density == density).context("no such tree")?;
    Ok(Number::ONE + error * Number::from((density * tree.symmetry) as usize))
}

fn order_conditions() -> Result<[Table; 2]> {
    let caption = "Each printed expression is evaluated exactly with g, η, a, b, c, d, e, φ, θ, \
        m₁, m₂ set to the first eleven primes, beside our Butcher series at the same point.";
    let mut first = Table::new("table-1", "Table 1: the series of the two stages", caption);
    let mut second = Table::new("table-2", "Table 2: the conditions for order 4", caption);
    for (tree, density, stage, left, right) in TREES {
        let mut one = Cell::new(tree, "G₁", series(["1", "0"], density)?.to_string());
        if density == 24 {
            one = one.printed(at_sample("24*g*a")?.to_string()).misprint(
                at_sample("24*g*η")?.to_string(),
                "the entry reads 24γ²a in our copy, and should be 24γ²η",
            );
        }
        let two = Cell::new(tree, "G₂", series(["-c", "1"], density)?.to_string());
        first = first.cells([
            one,
            two.printed(at_sample(stage)?.to_string()),
            Cell::new(tree, "G₂ as printed", stage.replace('*', " ")),
        ]);
        let ours = series(["m₁", "m₂"], density)? * at_sample(right)?;
        second = second.cells([
            Cell::new(tree, "left side", ours.to_string()).printed(at_sample(left)?.to_string()),
            Cell::new(tree, "as printed", format!("{} = {right}", left.replace('*', " "))),
        ]);
    }
    Ok([first, second])
}

fn parameters(column: &str, printed: &str, closure: Closure) -> Result<Vec<Cell>> {
    let two_digits = |text: &str| Ok(format!("{:.1e}", text.parse::<f64>()?).parse()?);
    let guess = printed.split_whitespace().map(two_digits).collect::<Result<Vec<f64>>>()?;
    let [eta, a, b, c, d, e, phi, theta, m1, m2] = guess[..].try_into()?;
    let guess = TwoStage { eta, a, b, c, d, e, phi, theta, m1, m2, ..TwoStage::TABLE_3 };
    let TwoStage { eta, a, b, c, d, e, phi, theta, m1, m2, .. } = guess.solve(closure)?;
    let rows = SYMBOLS[1..].iter().zip([eta, a, b, c, d, e, phi, theta, m1, m2]);
    let rows = rows.zip(printed.split_whitespace()).filter(|(_, printed)| *printed != "0");
    let cell = |((name, value), printed): ((&&str, f64), &str)| {
        Cell::new(name, column, value).printed(printed).within(1e-11).misprint(
            "0.2080252101413619",
            "the fifth decimal of m₂ is 2, not 3; as printed, the scheme is not even consistent",
        )
    };
    Ok(rows.map(cell).collect())
}

fn horner(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

fn remarks() -> Result<Table> {
    let half = TwoStage { gamma_squared: 0.5, ..TwoStage::TABLE_3 };
    let eta = half.solve(Closure::FewestEvaluations)?.eta;
    let leading = [
        98304.0, -270336.0, 236544.0, 29184.0, -207808.0, 139552.0, 18032.0, -64412.0, 10080.0,
        23400.0,
    ];
    let polynomial = |tail: [f64; 2]| horner(&[&leading[..], &tail].concat(), eta);
    let cubic_root = |printed: &str| {
        let newton =
            |x: f64, _| x - horner(&[24.0, -12.0, -4.0, 1.0], x) / horner(&[72.0, -24.0, -4.0], x);
        let root = (0..8).fold(printed[..4].parse()?, newton);
        let row = format!("root of (34) near {}", &printed[..4]);
        Ok(Cell::new(row, "value", root).printed(printed).within(1e-15))
    };
    let roots = ["0.6571366762993064", "-0.3423473692310087", "0.1852106929317023"].map(cubic_root);
    let without_b = exact_scheme([
        "3/41",
        "3/8",
        "3/4",
        "0",
        "0",
        "0",
        "-41/36",
        "729/6724",
        "-21/128 - 729/6724",
        "11/27",
        "16/27",
    ])?;
    let simple = TwoStage {
        gamma_squared: 1.6246513906114513,
        eta: -2.738088042315305,
        a: -0.4877157965931399,
        b: 0.05221043517870928,
        d: 0.10926308858409566,
        theta: -4.197609572215233,
        m1: 2.6629139130909274,
        m2: -1.6629139130909276,
        ..TwoStage::default()
    };
    let order =
        |row: &str, scheme: Scheme| Cell::new(row, "value", scheme.order().order.to_string());
    Ok(Table::new("remarks", "Other statements of section 3", "Roots of (34) agree to 1e-15, and the corrected (29), whose terms are up to 1e4, vanishes to 1e-9.")
        .cells([
            Cell::new("η for γ² = 1/2, d = 0 and e = a", "value", eta).digits(12),
            Cell::new("(29) at that η", "value", polynomial([-113824.0, 23349.0]))
                .printed("0")
                .misprint("-32936", "the last two terms of (29) should be -13824 θ + 2349"),
            Cell::new("(29) corrected, at that η", "value", polynomial([-13824.0, 2349.0]))
                .printed("0").within(1e-9).noisy(true),
        ])
        .cells(roots.into_iter().collect::<Result<Vec<_>>>()?)
        .cells([
            order("order of the set with c = φ = 0, γ² = 1.62", simple.scheme()?).printed("4"),
            order("highest order with b = 0", without_b).printed("below 4").not_reproducible(
                "4",
                "order 4 is possible with b = 0 at γ² = 3/41, but that scheme is unstable",
            ),
        ]))
}

fn stability_at(gamma_squared: &Number) -> Result<Stability> {
    Ok(Stability::from_polynomial(&baker_bramble(2, gamma_squared)?)?)
}

fn stability() -> Result<Table> {
    const BOUND: &str = "(576*g^2 - 288*g + 8)/(-1152*g^3 + 624*g^2 - 48*g + 1)";
    let mut table = Table::new(
        "stability",
        "Theorem 4 and (46): the stable range of (hω)²",
        "Decided in exact arithmetic. The printed values are those of the theorem and of (46).",
    );
    for g in ["0", "0.01", "0.02", "0.029", "0.25", "0.47", "(3 + sqrt(7))/12", "0.5"] {
        let gamma_squared: Number = g.parse()?;
        let bound = stability_at(&gamma_squared)?.imaginary_interval()?.powi(2);
        let mut cell = Cell::new(format!("γ² = {g}"), "bound", bound);
        if gamma_squared >= critical_gamma_squared() {
            cell = cell.printed("inf");
        } else if gamma_squared.to_f64() < 0.03 {
            cell =
                cell.printed(format!("{:.6}", BOUND.replace('g', g).parse::<Number>()?.to_f64()));
        }
        table = table.cells([cell]);
    }
    Ok(table)
}

fn amplification() -> Result<Chart> {
    let mut chart = Chart::new("Amplification on the imaginary axis").x_label("hω").log_x();
    for (label, g) in [("0.4", "0.4"), ("critical", "(3 + sqrt(7))/12"), ("0.5", "0.5"), ("1", "1")]
    {
        let stability = stability_at(&g.parse()?)?;
        let xs = (0..=200).map(|i| 10f64.powf(f64::from(i) / 60.0 - 1.0));
        let points = xs.map(|x| (x, stability.spectral_radius(Complex64::new(0.0, x))));
        chart = chart.series(Series::line(format!("γ² = {label}"), points));
    }
    Ok(chart.y_label("|R(i hω)|"))
}
