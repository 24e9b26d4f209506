//! Runs a call that may block on a thread of its own.

use std::io;
use std::sync::mpsc::{self, Receiver};
use std::thread;

/// Starts `call`. Its result is dropped if the receiver has gone by then.
pub fn start<T: Send + 'static>(
    call: impl FnOnce() -> T + Send + 'static,
) -> io::Result<Receiver<T>> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().spawn(move || drop(sender.send(call()))).map_err(no_thread)?;
    Ok(receiver)
}

/// Gives a failure to start a thread its cause and its fix.
pub fn no_thread(error: io::Error) -> io::Error {
    let message = format!("cannot start a thread: {error}; raise the process limit (ulimit -u)");
    io::Error::new(error.kind(), message)
}
