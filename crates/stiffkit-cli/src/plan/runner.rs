//! From the choice of a method to one that is ready for any number of runs.

use std::borrow::Cow;

use stiffkit::model::Model;
use stiffkit::onestep::{Controlled, OneStep};
use stiffkit::stepper::{Size, Stepper};
use stiffkit::{
    AsSecondOrder, Classical, InputError, Integrator, Method, NamedMethod, Ode, Problem,
    TypedMethod,
};

use super::method::Choice;
use crate::args::{ControlArgs, Estimator, RunArgs};
use crate::fault::Message;

pub(crate) enum Runner {
    Named(NamedMethod),
    Typed(Box<TypedMethod>),
    Controlled(Controlled),
    SecondOrder(Box<AsSecondOrder<Runner>>),
}

impl Runner {
    /// `length` is that of the span.
    pub(crate) fn new(args: &RunArgs, model: &Model, length: f64) -> Result<Self, Message> {
        let method = match Choice::read(&args.method)? {
            Choice::Named(named) if named.is_adaptive() && !args.control.is_given() => {
                return Ok(Self::Named(named));
            }
            choice => typed(choice)?,
        };
        let runner = if args.control.is_given() {
            Self::Controlled(controlled(&method, &args.control, length)?)
        } else {
            Self::Typed(Box::new(method.clone()))
        };
        if !method.is_for_second_order() {
            return Ok(runner);
        }
        let refusal = match model.second_order(runner) {
            Ok(form) => return Ok(Self::SecondOrder(Box::new(form))),
            Err(error) => Message::from(&error).about(&format!("`{}`", args.method)),
        };
        if method.name() != Classical::GoyalSerbin.name()
            || args.step.is_none()
            || args.control.is_given()
        {
            return Err(refusal.help(["`auto` solves any model"]));
        }
        refusal
            .help(["the scheme's general form runs instead, which may amplify decaying modes"])
            .warn();
        Ok(Self::Typed(Box::new(method)))
    }

    /// A method without options for its control.
    pub(crate) fn plain(argument: &str, model: Option<&Model>) -> Result<Self, Message> {
        let method = match Choice::read(argument)? {
            Choice::Named(named) if named.is_adaptive() => return Ok(Self::Named(named)),
            choice => typed(choice)?,
        };
        let (is_for_second_order, runner) =
            (method.is_for_second_order(), Self::Typed(Box::new(method)));
        if !is_for_second_order {
            return Ok(runner);
        }
        let model =
            model.ok_or_else(|| Message::new("this method needs equations that can be traced"))?;
        let form = model.second_order(runner).map_err(|error| Message::from(&error))?;
        Ok(Self::SecondOrder(Box::new(form)))
    }

    pub(crate) fn integrator<'a>(
        &self,
        problem: Problem<'a>,
    ) -> Result<Integrator<'a>, InputError> {
        problem.integrator(self)
    }
}

impl Method for Runner {
    fn name(&self) -> Cow<'static, str> {
        match self {
            Self::Named(method) => method.name(),
            Self::Typed(method) => method.name(),
            Self::Controlled(method) => method.name(),
            Self::SecondOrder(method) => method.name(),
        }
    }

    fn stepper<D: Size>(&self, ode: &Ode<'_>) -> Result<Box<dyn Stepper>, InputError> {
        match self {
            Self::Named(method) => method.stepper::<D>(ode),
            Self::Typed(method) => method.stepper::<D>(ode),
            Self::Controlled(method) => method.stepper::<D>(ode),
            Self::SecondOrder(method) => method.stepper::<D>(ode),
        }
    }
}

fn typed(choice: Choice) -> Result<TypedMethod, Message> {
    let method = match choice {
        Choice::Named(NamedMethod::Classical(method)) => method.try_into(),
        Choice::Named(named) => return Err(not_one_step(&named)),
        Choice::Member(member) => member.method(),
        Choice::Typed(definition) => TypedMethod::new(&definition),
    };
    method.map_err(|error| Message::new(error).help(["`stiffkit analyze` shows the details"]))
}

fn controlled(
    method: &TypedMethod,
    args: &ControlArgs,
    length: f64,
) -> Result<Controlled, Message> {
    let method = one_step(method)?;
    let controlled = match &args.estimator {
        None | Some(Estimator::HalfSteps) => Ok(Controlled::half_steps(method)),
        Some(Estimator::StepDoubling) => Ok(Controlled::step_doubling(method)),
        Some(Estimator::ForwardBackward) => Controlled::forward_backward(method),
        Some(Estimator::Pair(higher)) => {
            Controlled::pair(method, one_step(&typed(Choice::read(higher)?)?)?)
        }
    };
    let mut controlled = controlled.map_err(|error| Message::new(error).about("--estimator"))?;
    if args.extrapolate {
        controlled = controlled.extrapolated();
    }
    if args.per_unit_step && length > 0.0 {
        controlled = controlled.per_unit_step(length);
    }
    Ok(args.max_growth.into_iter().fold(controlled, Controlled::largest_growth))
}

fn one_step(method: &TypedMethod) -> Result<impl OneStep + use<>, Message> {
    method.one_step().ok_or_else(|| not_one_step(method))
}

fn not_one_step(method: &impl Method) -> Message {
    Message::new(format!("`{}` has its own step control, and takes no part in another", method.name()))
        .help(["`--estimator` and its options are for tableaux, such as `rk4` or `theta`, and Taylor methods"])
}
