//! Finding and publishing services, without ever waiting blindly.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crate::{backend, AnyBinder, Error, FromIBinder, Strong};

/// Opens the Binder device, once for the process. The other functions here do so by themselves.
pub fn init() -> Result<(), Error> {
    backend::init()
}

/// Starts the threads that serve this process's objects and deliver death notices.
pub fn start_thread_pool() -> Result<(), Error> {
    init()?;
    backend::start_thread_pool();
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
    match backend::check_service(name) {
        // A lookup also asks the service for its interface, so either may be the one that died.
        Err(Error::NoServiceManager) if backend::is_declared(name).is_ok() => Err(not_found(name)),
        found => found?.ok_or_else(|| not_found(name)),
    }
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

/// Registers services in the order given, waiting up to `limit` for a service manager, and
/// registers them again whenever the service manager is restarted.
pub fn publish(services: Vec<(String, AnyBinder)>, limit: Duration) -> Result<(), Error> {
    init()?;
    let services = Arc::new(services);
    retry(limit, Duration::from_millis(100), || register(&services))
}

fn register(services: &Arc<Vec<(String, AnyBinder)>>) -> Result<(), Error> {
    let Some((first, _)) = services.first() else { return Ok(()) };
    // Watch first: a manager that dies in between then fails the registration or is noticed.
    let again = Arc::clone(services);
    let watch = backend::watch_service_manager(first, move || register_again(again))?;
    let result = services.iter().try_for_each(|(name, object)| backend::add_service(name, object));
    if result.is_err() && !watch.cancel() {
        // It died, and `register_again` has taken over.
        return Ok(());
    }
    result
}

fn register_again(services: Arc<Vec<(String, AnyBinder)>>) {
    log::warn!("the service manager has died; registering again when it is back");
    let work = move || match retry(Duration::MAX, Duration::from_secs(1), || register(&services)) {
        Ok(()) => log::info!("registered with the new service manager"),
        Err(error) => log::error!("new clients cannot find this process: {error}"),
    };
    if let Err(error) = thread::Builder::new().name("register".into()).spawn(work) {
        log::error!("cannot start a thread to register again: {error}");
    }
}

fn retry<T>(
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
