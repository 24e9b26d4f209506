//! Finding services, without ever waiting blindly.

use std::sync::{mpsc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::{backend, AnyBinder, Error, FromIBinder, Strong};

/// Opens the Binder device, once for the process. The other functions here do so by themselves.
pub fn init() -> Result<(), Error> {
    crate::claim_process()?;
    backend::init()
}

/// Starts the threads that serve this process's objects and deliver death notices.
///
/// It fails unless at least one of them runs, and may then be tried again.
pub fn start_thread_pool() -> Result<(), Error> {
    static IS_STARTED: Mutex<bool> = Mutex::new(false);
    init()?;
    let mut is_started = IS_STARTED.lock().unwrap_or_else(PoisonError::into_inner);
    if !*is_started {
        // Neither library says whether its own thread started, so one of ours joins the pool.
        let (started, has_started) = mpsc::channel::<()>();
        let serve = move || {
            backend::start_thread_pool();
            drop(started);
            backend::join_thread_pool();
        };
        let thread = thread::Builder::new().name("binder".into()).spawn(serve);
        thread.map_err(|cause| Error::NoThread(cause.to_string()))?;
        // It returns when the sender is dropped.
        let _ = has_started.recv();
        *is_started = true;
    }
    Ok(())
}

/// Looks a service up once.
pub fn find<I: FromIBinder + ?Sized>(name: &str) -> Result<Strong<I>, Error> {
    let object = find_any(name)?;
    backend::cast(object.clone()).map_err(|status| match backend::ping(&object) {
        Err(silence) if backend::is_dead(&silence) => not_found(name),
        _ => Error::Service { name: name.to_owned(), cause: status.to_string() },
    })
}

/// Looks a service up once, whatever its interface.
pub fn find_any(name: &str) -> Result<AnyBinder, Error> {
    init()?;
    backend::check_service(name)?.ok_or_else(|| not_found(name))
}

fn not_found(name: &str) -> Error {
    Error::NotFound { name: name.to_owned(), waited: Duration::ZERO }
}

/// Whether the system's manifest promises this service, running or not.
pub fn is_declared(name: &str) -> Result<bool, Error> {
    init()?;
    backend::is_declared(name)
}

/// Looks a service up until it appears or `limit` has passed.
pub fn wait_for<I: FromIBinder + ?Sized>(name: &str, limit: Duration) -> Result<Strong<I>, Error> {
    retry(limit, Duration::from_millis(100), || find(name)).map_err(|error| match error {
        Error::NotFound { name, .. } => Error::NotFound { name, waited: limit },
        other => other,
    })
}

pub(crate) fn retry<T>(
    limit: Duration,
    longest_pause: Duration,
    mut attempt: impl FnMut() -> Result<T, Error>,
) -> Result<T, Error> {
    let start = Instant::now();
    let mut pause = Duration::from_millis(5);
    loop {
        let result = attempt();
        let left = limit.saturating_sub(start.elapsed());
        if left.is_zero() || !result.as_ref().is_err_and(Error::is_transient) {
            return result;
        }
        thread::sleep(pause.min(left));
        pause = longest_pause.min(pause * 2);
    }
}
