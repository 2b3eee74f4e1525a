//! Calls beside and inside one another.

use std::cell::Cell;
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use super::*;

/// A deadline that only a hang reaches.
const PATIENCE: Duration = Duration::from_secs(60);

fn sum_of_indices(context: &Context) -> Result<usize> {
    context.reduce(0..1000, 10, &|range| Ok(range.sum::<usize>()), &|total, more| {
        *total += more;
        Ok(())
    })
}

fn is_on_a_worker() -> bool {
    thread::current().name().is_some_and(|name| name.starts_with("odclust-"))
}

#[test]
fn more_calls_than_workers_are_all_under_way_at_once() {
    for threads in [1, 2] {
        let calls = 2 * environment::usable_cores() + 2;
        let all_inside = Barrier::new(calls);
        let call = || {
            Runtime::new().threads(threads).cancel_when(&|| false).run(|context| {
                all_inside.wait();
                sum_of_indices(context)
            })
        };
        thread::scope(|scope| {
            let handles: Vec<_> = (0..calls).map(|_| scope.spawn(call)).collect();
            handles.into_iter().for_each(|x| assert_eq!(x.join().unwrap().unwrap(), 499_500));
        });
    }
}

#[test]
fn a_call_that_began_without_workers_gets_them_when_they_are_free() {
    let deadline = Instant::now() + PATIENCE;
    let take_all = || pool::Pools::of_this_process().lease(2 * environment::usable_cores());
    let held = Cell::new(std::iter::repeat_with(|| take_all().unwrap()).find_map(|lease| lease));
    let release = |_| drop(held.take());
    let outcome = Runtime::new().threads(2).on_progress(&release).run(|context| {
        assert_eq!(context.join(is_on_a_worker, is_on_a_worker), (false, false));
        context.report(Stage::Start, 0, 1);
        while context.map([(); 2], |()| Ok(is_on_a_worker()))? != [true; 2] {
            assert!(Instant::now() < deadline);
        }
        sum_of_indices(context)
    });
    assert_eq!(outcome.unwrap(), 499_500);
}

#[test]
fn callbacks_run_on_the_calling_thread_and_can_call_again() {
    for threads in [1, 2] {
        let (caller, inner_sum) = (thread::current().id(), Cell::new(0));
        let call_again = |_| {
            assert_eq!(thread::current().id(), caller);
            inner_sum.set(Runtime::new().threads(threads).run(sum_of_indices).unwrap());
        };
        let (deadline, has_sum) = (Instant::now() + PATIENCE, || inner_sum.get() > 0);
        let runtime = Runtime::new().threads(threads).on_progress(&call_again);
        let outcome = runtime.cancel_when(&has_sum).run(|context| {
            context.report(Stage::Start, 0, 1);
            while Instant::now() < deadline {
                context.check_cancelled()?;
            }
            Ok(())
        });
        assert!(matches!(outcome, Err(Error::Cancelled)));
        assert_eq!(inner_sum.get(), 499_500);
    }
}

#[test]
fn a_panic_of_the_work_is_an_error_and_that_of_a_callback_goes_on() {
    for threads in [1, 2] {
        let runtime = Runtime::new().threads(threads);
        let failed = runtime.run(|context| context.map(0..4, |_| -> Result<()> { panic!("work") }));
        assert!(matches!(failed, Err(Error::Internal(text)) if text == "work"));
        let report = |context: &Context| {
            context.report(Stage::Start, 0, 1);
            Ok(())
        };
        let call = || runtime.on_progress(&|_| panic!("callback")).run(report);
        let panic = catch_unwind(AssertUnwindSafe(call)).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"callback"));
        assert_eq!(runtime.run(sum_of_indices).unwrap(), 499_500);
    }
}
