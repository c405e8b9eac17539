use std::cell::Cell;

use stiffkit_core::stepper::{Derivatives, Rejection, Size, Step, Stepper};
use stiffkit_core::{InputError, Method, Ode, System};

use crate::{assert_close, model, slopes};

thread_local!(static SLOPE: Cell<f64> = const { Cell::new(f64::NAN) });

/// A method that only notes the first entry of the Jacobian.
struct Probe;

impl Stepper for Probe {
    fn attempt(
        &mut self,
        ode: &mut Ode,
        step: Step,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Rejection> {
        ode.update_jacobian(step, y, None, Derivatives::Approximate)?;
        SLOPE.set(ode.jacobian().unwrap()[(0, 0)]);
        next.copy_from_slice(y);
        Ok(())
    }
}

impl Method for Probe {
    fn name(&self) -> std::borrow::Cow<'static, str> {
        "probe".into()
    }

    fn stepper<D: Size>(&self, _: &Ode) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Box::new(Probe))
    }
}

#[test]
fn each_function_has_its_exact_derivative() {
    let cases = [
        ("x^3 - 2*x/(1+x)", "3*x*x - 2/(1+x)^2"),
        ("x^x", "x^x*(1+ln(x))"),
        ("(-x)^10", "10*x^9"),
        ("erf(x) - 2*erfc(x)", "6*exp(-x*x)/sqrt(pi)"),
        // The digamma function is -γ - 2 ln 2 at 1/2, and 2 more at -1/2.
        ("lgamma(x) + lgamma(x-1)", "2 - 2*(0.5772156649015329 + 2*ln(2))"),
        (
            "besselj(0,x) + bessely(0,x) + besseli(0,x)",
            "besseli(1,x) - besselj(1,x) - bessely(1,x)",
        ),
        ("mod(7*x,2) + mod(1.7,x)", "7 - 3"),
        ("if(x>1)then(sqrt(-x))else(x*x) + heav(x) + max(x,0) + abs(-x)", "2*x + 2"),
        ("atan2(x,2) + tanh(x)", "2/(4+x*x) + 1/cosh(x)^2"),
    ];
    for (formula, derivative) in cases {
        let at_half = |formula: &str| model(&format!("x'={formula}\nx(0)=0.5"));
        let problem = at_half(formula).problem((0.0, 1.0)).fixed_step(1.0);
        problem.solve_with(Probe).unwrap();
        assert_close(&[SLOPE.get()], &slopes(&at_half(derivative)), 1e-14);
    }
}

#[test]
fn the_pattern_covers_every_branch_and_no_more() {
    let model = model("par k=1\nq=k*c\na'=if(t>1)then(b)else(q)\nb'=-b\nc'=sin(t)+k");
    let pattern = model.system().pattern(0.0, &[0.0; 3], &[1.0]).unwrap();
    assert_eq!(pattern.entries().collect::<Vec<_>>(), [(0, 1), (1, 1), (0, 2)]);
}

/// A random formula with its value. Small operands recur, and so get shared.
fn random_formula(rng: &mut fastrand::Rng, depth: u32) -> (String, f64) {
    if depth == 0 {
        let (name, value) =
            [("x", 0.5), ("y", -1.25), ("k", 3.0), ("2", 2.0), ("t", 0.0)][rng.usize(..5)];
        return (name.into(), value);
    }
    let mut operand = || {
        let depth = rng.u32(depth / 2..depth);
        random_formula(rng, depth)
    };
    let ((a, x), (b, y)) = (operand(), operand());
    match rng.u8(..6) {
        0 => (format!("({a}+{b})"), x + y),
        1 => (format!("({a}-{b})"), x - y),
        2 | 3 => (format!("({a}*{b})"), x * y),
        4 => (format!("sin({a})"), x.sin()),
        _ => (format!("max({a},-{b})"), x.max(-y)),
    }
}

#[test]
fn sharing_and_scheduling_keep_every_value() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..500 {
        let [(f, x), (g, y)] = [5, 3].map(|depth| random_formula(&mut rng, depth));
        assert_eq!(
            slopes(&model(&format!("par k=3\nx'={f}\ny'={g}\ninit x=.5,y=-1.25"))),
            [x, y],
            "{f}; {g}"
        );
    }
}
