//! Every family, with its exact definition and its stepper.

use stiffkit_coeffs::goyal_serbin::TwoStage;
use stiffkit_coeffs::lambert::VaryingFormula;
use stiffkit_coeffs::{
    Definition, Error, ErrorKind, Formula, Number, Quadrature, Tableau, liniger_odeh, sun,
};
use stiffkit_core::InputError;
use stiffkit_multistep::{Average, H2m, Lambert, LinigerOdeh, SecondDerivative, Stabiliser};
use stiffkit_onestep::GoyalSerbin;

use crate::kind::Kind;

type Define = fn(&[Number]) -> Result<Definition, Error>;
type Build = fn(&[f64]) -> Result<Kind, InputError>;

/// A-stable points of Liniger and Odeh's operator (9) with `p = 2` and `c = 4`, and of their
/// operator of Simpson's type.
const FIFTH: [[i32; 3]; 5] = [[4, 3, 3], [5, 3, 3], [6, 3, 3], [5, 4, 3], [5, 3, 4]];
const SIXTH: [[i32; 4]; 7] = [
    [4, 2, 5, 3],
    [5, 2, 5, 3],
    [6, 2, 5, 3],
    [5, 1, 5, 3],
    [6, 1, 5, 3],
    [5, 1, 6, 3],
    [5, 2, 4, 4],
];
const SIMPSON: [[i32; 2]; 4] = [[-1, -9], [-1, -12], [-2, -15], [-2, -21]];

/// Methods that differ in the values of some parameters, or a single one that is not a
/// [`NamedMethod`](crate::NamedMethod).
#[derive(Debug)]
pub struct Family {
    pub(super) form: &'static str,
    description: &'static str,
    pub(super) define: Define,
    /// Unless the definition itself is run.
    pub(super) build: Option<Build>,
}

const fn typed(form: &'static str, description: &'static str, define: Define) -> Family {
    Family { form, description, define, build: None }
}

const fn own(
    form: &'static str,
    description: &'static str,
    define: Define,
    build: Build,
) -> Family {
    Family { form, description, define, build: Some(build) }
}

macro_rules! equal_roots {
    ($k:literal, $text:literal) => {
        own(
            concat!("equal-roots", $k),
            concat!("Sun's hybrid method with one real factorisation, of order ", $text),
            |_| Ok(sun::equal_roots_hybrid($k)?.into()),
            |_| Ok(H2m::equal_roots($k)?.into()),
        )
    };
}

impl Family {
    /// Every family.
    #[rustfmt::skip]
    pub const ALL: &'static [Self] = &[
        own("a2:c=1,r=1/2", "Liniger and Odeh's A2; A-stable for 0 <= r < 2c - 1",
            |v| linearised(1, v), |v| Ok(LinigerOdeh::a2_with(v[0], v[1])?.into())),
        own("a3:c=1,r=3/5", "their A3; A-stable for 2c/3 - 1/4 <= r < 2c - 11/12",
            |v| linearised(2, v), |v| Ok(LinigerOdeh::a3_with(v[0], v[1])?.into())),
        own("a4:c=4,r=7,s=2", "their A4; A-stable in the domain of their Figure 3",
            |v| linearised(2, v), |v| Ok(LinigerOdeh::a4_with(v[0], v[1], v[2])?.into())),
        own("a4-damped", "A4 with c=1,r=0.7,s=0.55, which damps more and errs less",
            |_| linearised(2, &[Number::ONE, Number::ratio(7, 10), Number::ratio(11, 20)]),
            |_| Ok(LinigerOdeh::a4_damped()?.into())),
        own("a5", "their average of five solutions, of order 5; A-stable",
            |_| average(&FIFTH), |_| run_average(&FIFTH)),
        own("a6", "their average of seven solutions, of order 6; A-stable",
            |_| average(&SIXTH), |_| run_average(&SIXTH)),
        own("simpson-average", "their average of Simpson's type, of order 4; A-stable",
            |_| Ok(liniger_odeh::Average::simpson(&SIMPSON.map(|u| u.map(Number::from)))?.into()),
            |_| Ok(Average::simpson(SIMPSON.map(|u| u.map(f64::from)))?.into())),

        own("h2m:k=1,nu=1/2", "Sun's H2M with k steps and the off-step point nu, of order k + 2",
            |v| Ok(sun::h2m(whole(&v[0])?, &v[1])?.into()),
            |v| Ok(H2m::with_nu(v[0] as usize, v[1])?.into())),
        own("sun4", "his one-step method (2.6), of order 4; A-stable, no damping",
            |_| Ok(sun::fourth_order()?.into()), |_| Ok(H2m::fourth_order()?.into())),
        own("sun3:alpha=1/2,nu=1/2", "his (2.7), of order 3; A-stable for alpha (nu - 1) >= -1/2",
            |v| Ok(sun::two_parameter(&v[0], &v[1])?.into()),
            |v| Ok(H2m::two_parameter(v[0], v[1])?.into())),
        equal_roots!(1, "2; L-stable"),
        equal_roots!(2, "3; L-stable"),
        equal_roots!(3, "4; all but L-stable"),
        equal_roots!(4, "5; stiff"),
        equal_roots!(5, "6; stiff"),
        equal_roots!(6, "7; stiff"),
        own("obrechkoff", "Obrechkoff's method with y'', of order 4; A-stable, no damping",
            |_| Ok(Formula::obrechkoff(1, 2)?.into()),
            |_| Ok(SecondDerivative::obrechkoff()?.into())),
        typed("liniger-willoughby:a=1/3,b=1/3", "one step with y''; of order 3 for b = 1/3",
            |v| Ok(Formula::liniger_willoughby(&v[0], &v[1])?.into())),

        own("lambert2:k=1/6", "Lambert's (3.14), of order 4",
            |v| Ok(VaryingFormula::two_step(&v[0])?.into()),
            |v| Ok(Lambert::two_step(v[0])?.into())),
        own("lambert4:c=0,kappa=0", "his four-step family, of order 6, for -1 < c < 1",
            |v| Ok(VaryingFormula::four_step(&v[0], &v[1])?.into()),
            |v| Ok(Lambert::four_step(v[0], v[1])?.into())),
        own("lambert2-middle", "lambert2 with the Jacobian of the middle point",
            |_| Ok(VaryingFormula::two_step(&Number::ratio(1, 6))?.into()),
            |_| Ok(Lambert::fourth_order()?.stabiliser(Stabiliser::Middle).into())),
        own("lambert4-middle", "lambert4 with the Jacobian of the middle point",
            |_| Ok(VaryingFormula::four_step(&Number::ZERO, &Number::ZERO)?.into()),
            |_| Ok(Lambert::sixth_order()?.stabiliser(Stabiliser::Middle).into())),
        own("brunner:l=1/2", "Brunner's (3.15), of order 4; analysed with l = -(df/dy)/3",
            |_| Ok(VaryingFormula::two_step(&Number::ratio(1, 3))?.into()),
            |v| Ok(Lambert::brunner(v[0])?.into())),
        typed("simpson", "Simpson's rule, of order 4; weakly unstable",
            |_| Ok(Formula::newton_cotes(2)?.into())),
        typed("boole", "Boole's rule, of order 6; weakly unstable",
            |_| Ok(Formula::newton_cotes(4)?.into())),

        own("goyal-serbin-4a:gamma2=(3+sqrt(7))/12", "the first set of their Table 4, for x'' =",
            |v| Ok(with_gamma(TwoStage::TABLE_4_FIRST, v[0].to_f64()).scheme()?.into()),
            |v| Ok(GoyalSerbin::new(with_gamma(TwoStage::TABLE_4_FIRST, v[0]))?.into())),
        own("goyal-serbin-4b:gamma2=(3+sqrt(7))/12", "the second set of their Table 4, for x'' =",
            |v| Ok(with_gamma(TwoStage::TABLE_4_SECOND, v[0].to_f64()).scheme()?.into()),
            |v| Ok(GoyalSerbin::new(with_gamma(TwoStage::TABLE_4_SECOND, v[0]))?.into())),
        typed("numerov", "Numerov's method of order 4, for x'' =; implicit",
            |_| Ok(Formula::numerov()?.into())),
        typed("stormer", "Störmer's method of order 2, for x'' =; explicit",
            |_| "y[n+2] = 2*y[n+1] - y[n] + h^2*g[n+1]".parse()),

        typed("rk2:theta=1", "two explicit stages, with the weight theta on the second; order 2",
            |v| Ok(Tableau::two_stage(&v[0])?.into())),
        typed("theta:theta=1", "the weight theta on the new slope, as a tableau; order 2 at 1/2",
            |v| theta(&v[0])),
        typed("gauss:s=2", "Gauss collocation with s stages, of order 2s; A-stable",
            |v| Ok(Tableau::from_quadrature(Quadrature::Gauss, whole(&v[0])?)?.into())),
        typed("ab:order=4", "Adams-Bashforth of any order; explicit",
            |v| Ok(Formula::adams_bashforth(whole(&v[0])?)?.into())),
        typed("am:order=4", "Adams-Moulton of any order; implicit",
            |v| Ok(Formula::adams_moulton(whole(&v[0])? - 1)?.into())),
    ];

    /// The name, without any parameters.
    pub fn name(&self) -> &'static str {
        self.form.split(':').next().unwrap_or_default()
    }

    /// One line on what the methods are.
    pub fn description(&self) -> &'static str {
        self.description
    }

    /// The name and the default of each parameter.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, &'static str)> + use<> {
        self.form.split([':', ',']).filter_map(|setting| setting.split_once('='))
    }
}

fn whole(count: &Number) -> Result<usize, Error> {
    let count =
        count.to_i64().and_then(|count| usize::try_from(count).ok()).filter(|&count| count > 0);
    Ok(count.ok_or(ErrorKind::Parameter("an order or a count must be a positive whole number"))?)
}

/// From `c` and the parameter point.
fn linearised(p: usize, values: &[Number]) -> Result<Definition, Error> {
    let (c, point) = (&values[0], &values[1..]);
    Ok(liniger_odeh::Average::linearised(p, p + point.len(), c, point)?.into())
}

fn average<const N: usize>(points: &[[i32; N]]) -> Result<Definition, Error> {
    let points: Vec<_> = points.iter().map(|u| u.map(Number::from).into()).collect();
    Ok(liniger_odeh::Average::adams(2, 2 + N, &4.into(), &points)?.into())
}

fn run_average<const N: usize>(points: &[[i32; N]]) -> Result<Kind, InputError> {
    Ok(Average::adams(2, 2 + N, 4.0, points.iter().map(|u| u.map(f64::from)))?.into())
}

/// The default may round to just below the least value allowed.
fn with_gamma(set: TwoStage, gamma_squared: f64) -> TwoStage {
    let is_default = (gamma_squared - set.gamma_squared).abs() <= 2.0 * f64::EPSILON;
    if is_default { set } else { TwoStage { gamma_squared, ..set } }
}

fn theta(weight: &Number) -> Result<Definition, Error> {
    let b = vec![Number::ONE - weight, weight.clone()];
    Ok(Tableau::new(vec![vec![Number::ZERO; 2], b.clone()], b)?.into())
}
