//! Models as equations and events with exact derivatives, and a reader of XPPAUT's `.ode` format.
//!
//! ```
//! use stiffkit_model::core::System;
//! use stiffkit_model::Model;
//!
//! let mut model: Model = "
//!     par k=0.04
//!     x' = -k*x + y^2
//!     dy/dt = k*x - y^2
//!     init x=1, y=0
//!     @ total=100, dt=0.5
//! ".parse()?;
//! model.set("k", 0.5)?;
//!
//! let (y, p) = model.start(0.0);
//! let mut dy = [0.0; 2];
//! model.system().rhs(0.0, &y, &p, &mut dy)?;
//! assert_eq!(dy, [-0.5, 0.5]);
//!
//! // With its events and tolerances, ready for any method:
//! let problem = model.problem(model.settings().span());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Builder`] makes a model without text, as the reader of SBML does. Both end in one graph of
//! operations without repeats. Tapes cut from that graph run on numbers for the right side, on
//! dual numbers for its derivatives, and on intervals to find its jumps in time.

mod builder;
mod columns;
mod delays;
mod description;
mod dynamics;
mod equilibrium;
mod error;
mod events;
mod limits;
mod model;
mod program;
mod second_order;
mod settings;
mod start;
mod tape;
mod text;
mod xpp;

pub use builder::{Binary, Builder, Expr, Rule, Symbol, Unary};
pub use columns::Columns;
pub use error::{Error, ErrorKind, Location, Warning, nearest_name};
pub use limits::Limit;
pub use model::{Condition, Model};
pub use settings::Settings;
pub use stiffkit_core as core;
pub use text::decode;
