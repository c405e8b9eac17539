//! Many solves at once: order, identity across thread counts, failures and bounded memory.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use stiffkit::prelude::*;
use stiffkit::problems::{Robertson, TestProblem};
use stiffkit::rayon::prelude::*;
use stiffkit::{Cause, Error, InputError};

use crate::{STIFF, assert_close, each, failure};

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    stiffkit::rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// `y' = p y²`, whose solution from 1 is `1 / (1 - p t)`.
fn growth() -> Problem<'static> {
    let f = |_t, y: &[f64], p: &[f64], dy: &mut [f64]| dy[0] = p[0] * y[0] * y[0];
    Problem::parametric(f, vec![1.0], (0.0, 1.0)).parameters([-1.0])
}

#[test]
fn members_equal_single_solves_bit_for_bit_on_any_number_of_threads() {
    let mut random = fastrand::Rng::with_seed(8);
    let rates: Vec<_> =
        (0..24).map(|_| [0.04, 1e4, 3e7].map(|k| k * (0.1 + 3.0 * random.f64()))).collect();
    each(STIFF, |method| {
        for count in [0, 2] {
            let pose = || Robertson.problem().rtol(1e-5).atol(1e-12).sensitivities(0..count);
            let single: Vec<_> =
                rates.iter().map(|&p| pose().parameters(p).solve_with(method).unwrap()).collect();
            for threads in [1, 2, 5] {
                let members = rates.iter().copied().map(Member::parameters);
                let results =
                    on_threads(threads, || Ensemble::with_method(pose, method).solve(members));
                assert!(results.into_iter().map(Result::unwrap).eq(single.iter().cloned()));
            }
        }
    });
}

#[test]
fn a_member_fails_alone_and_leaves_nothing_behind() {
    let members = [
        Member::parameters([0.5]),
        Member::parameters([2.0]),
        Member::parameters([f64::NAN]),
        Member::initial_value([1.0, 2.0]),
        Member::initial_value([3.0]),
        Member::new([2.0], [0.25]),
        Member::default(),
    ];
    let results = on_threads(1, || Ensemble::with_method(growth, NamedMethod::Auto).solve(members));
    let ends = [0, 4, 5, 6].map(|k| results[k].as_ref().unwrap().final_state()[0]);
    assert_close(&ends, &[2.0, 0.75, 4.0, 0.5], 1e-4);
    assert_close(&[failure(results[1].clone(), &[Cause::BlowUp]).time()], &[0.5], 1e-4);
    assert!(matches!(results[2], Err(Error::Input(InputError::NotFinite(_)))));
    assert!(matches!(results[3], Err(Error::Input(InputError::SizeMismatch { .. }))));

    let refused = Ensemble::with_method(|| growth().rtol(-1.0), NamedMethod::Auto);
    assert!(matches!(refused.solve([Member::default()])[..], [Err(Error::Input(_))]));
    assert!(refused.solve([]).is_empty());
}

#[test]
fn an_endless_stream_stays_in_order_and_within_its_window() {
    for window in [1, 7, 500] {
        let (drawn, mut delivered) = (AtomicUsize::new(0), 0);
        let items = (0_usize..).inspect(|_| _ = drawn.fetch_add(1, SeqCst));
        let work = |_: &mut stiffkit::Worker<'_>, k: usize| {
            if k.is_multiple_of(1000) {
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
            // Work that itself uses the pool must not block it.
            (0..2).into_par_iter().map(|j| j * k).sum::<usize>()
        };
        let sink = |k| {
            assert!(k == delivered && drawn.load(SeqCst) <= k + window);
            delivered += 1;
            if k == 3000 { ControlFlow::Break("enough") } else { ControlFlow::Continue(()) }
        };
        let ensemble = Ensemble::with_method(growth, NamedMethod::Auto).window(window);
        assert_eq!(
            on_threads(4, || ensemble.stream(items, work, sink)).break_value(),
            Some("enough")
        );
    }
}

#[test]
fn a_panic_in_a_member_reaches_the_caller() {
    let run = || {
        let ensemble = Ensemble::with_method(growth, NamedMethod::Auto);
        on_threads(3, || {
            ensemble.stream(0.., |_, k| assert_ne!(k, 50), ControlFlow::<()>::Continue)
        })
    };
    assert!(std::panic::catch_unwind(run).is_err());
}
