//! Calls from a thread that is exiting.
//!
//! `exit` destroys the thread's thread-local data first, and only then runs `atexit` handlers
//! and C++ destructors, which is just where programs release their locks. `rsbinder` panics
//! without its thread-local data, so such calls move to a fresh thread.

use std::cell::Cell;
use std::io;
use std::panic::resume_unwind;
use std::thread;

struct Watch;

impl Drop for Watch {
    fn drop(&mut self) {
        EXITING.set(true);
    }
}

thread_local! {
    // Has no destructor, so it can be read to the end.
    static EXITING: Cell<bool> = const { Cell::new(false) };
    static WATCH: Watch = const { Watch };
}

/// Runs `call` on a thread that can use Binder. It fails if it needs a new one and gets none.
pub(crate) fn on_live_thread<T: Send>(call: impl FnOnce() -> T + Send) -> io::Result<T> {
    if EXITING.get() {
        return thread::scope(|scope| {
            let fresh = thread::Builder::new().spawn_scoped(scope, call)?;
            Ok(fresh.join().unwrap_or_else(|panic| resume_unwind(panic)))
        });
    }
    let result = call();
    // Armed after the call, so that it is destroyed before whatever the call created.
    // AOSP's libbinder needs none of this.
    if !cfg!(soong) {
        WATCH.with(|_| ());
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::{channel, Sender};

    thread_local! {
        static BINDER_STATE: String = String::from("alive");
        static LATE: Cell<Option<Late>> = const { Cell::new(None) };
    }

    struct Late(Sender<bool>);

    impl Drop for Late {
        fn drop(&mut self) {
            let usable = || BINDER_STATE.try_with(|_| ()).is_ok();
            self.0.send(usable()).unwrap();
            self.0.send(on_live_thread(usable).unwrap()).unwrap();
        }
    }

    #[test]
    fn a_call_after_the_teardown_has_thread_local_data() {
        let (sender, receiver) = channel();
        thread::spawn(|| {
            LATE.set(Some(Late(sender)));
            on_live_thread(|| BINDER_STATE.with(|_| ())).unwrap();
        });
        assert_eq!(receiver.iter().collect::<Vec<_>>(), [false, true]);
    }
}
