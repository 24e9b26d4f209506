//! Work that other threads hand to the one that owns a value.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{mpsc, Arc};

use nix::sys::eventfd::{EfdFlags, EventFd};

type Job<T> = Box<dyn FnOnce(&mut T) + Send>;

/// The owner's end. It is readable while there is work.
pub struct Mailbox<T> {
    jobs: mpsc::Receiver<Job<T>>,
    bell: Arc<EventFd>,
}

/// The other threads' end.
pub struct Address<T> {
    jobs: mpsc::Sender<Job<T>>,
    bell: Arc<EventFd>,
}

pub fn mailbox<T>() -> nix::Result<(Address<T>, Mailbox<T>)> {
    let bell = Arc::new(EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?);
    let (sender, receiver) = mpsc::channel();
    Ok((Address { jobs: sender, bell: bell.clone() }, Mailbox { jobs: receiver, bell }))
}

impl<T> Mailbox<T> {
    /// Does as many jobs as had been announced, so that busy clients cannot starve the devices.
    pub fn deliver(&self, owner: &mut T) {
        let announced = self.bell.read().unwrap_or(0);
        self.jobs.try_iter().take(announced as usize).for_each(|job| job(owner));
    }
}

impl<T> AsFd for Mailbox<T> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}

impl<T> Address<T> {
    /// Never blocks, so it is safe in a destructor.
    pub fn post(&self, job: impl FnOnce(&mut T) + Send + 'static) {
        if self.jobs.send(Box::new(job)).is_ok() {
            // Only a count of 2^64 could make it fail.
            let _ = self.bell.write(1);
        }
    }

    /// Waits for the job's result. `None` if the owner has gone.
    pub fn call<R: Send + 'static>(
        &self,
        job: impl FnOnce(&mut T) -> R + Send + 'static,
    ) -> Option<R> {
        let (answer, answered) = mpsc::sync_channel(1);
        self.post(move |owner| drop(answer.send(job(owner))));
        answered.recv().ok()
    }
}

impl<T> Clone for Address<T> {
    fn clone(&self) -> Self {
        Self { jobs: self.jobs.clone(), bell: self.bell.clone() }
    }
}
