//! Clients that fork. One client holds a lock at a time, so that no other hides its loss.

use anyhow::{Context, Result};

use crate::clients::{Library, JNI};
use crate::process::pause;
use crate::round::{Stage, TIME_FOR_AN_ATTEMPT};

impl Stage<'_> {
    /// Whatever a child does, its parent's lock must hold.
    pub fn fork_clients(&mut self) -> Result<()> {
        for at in self.forking_clients() {
            self.liveness.expect_suspend()?;
            let client = &mut self.clients[at];
            client.acquire()?;
            ["release", "exit", "exec"].iter().try_for_each(|how| client.fork(how))?;
            pause(TIME_FOR_AN_ATTEMPT);
            client.release()?;
        }
        Ok(())
    }

    /// A killed parent's lock must end, though its child lives.
    pub fn orphan_children(&mut self) -> Result<()> {
        for at in self.forking_clients() {
            self.clients[at].acquire()?;
            let mut child = self.clients[at].orphan_a_child()?;
            self.liveness.expect_suspend()?;
            child.demand("end").context("the child did not outlive its parent")?;
        }
        self.warm_up()
    }

    fn forking_clients(&self) -> Vec<usize> {
        let kinds = self.clients.iter().map(|client| client.kind).enumerate();
        let forking = kinds.filter(|(_, kind)| kind.library == Library::Ours && kind.name != JNI);
        forking.map(|(at, _)| at).collect()
    }
}
