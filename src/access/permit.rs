//! Proof that a caller passed a check. Every admin operation takes one as its first argument and
//! reaches the database through it, so neither the check nor the audit row can be forgotten.

use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;

use super::{Actor, Need};
use crate::access::idempotency::{self, IdempotencyKey};
use crate::audit::{self, Action, NewEntry, Target};
use crate::platform::app::{App, Db, Tx};
use crate::platform::db::{Commit, Snapshot};
use crate::platform::error::{Error, Result};
use crate::platform::input::Prose;

pub struct Permit<N> {
    app: App,
    actor: Arc<Actor>,
    reason: Option<Prose>,
    idempotency_key: Option<IdempotencyKey>,
    precondition: Option<Snapshot>,
    need: PhantomData<N>,
}

/// What a write did, and what to answer.
pub enum Outcome<T> {
    Changed(Target, T),
    /// A repeat: nothing to audit.
    Unchanged(T),
}

impl<N: Need> Permit<N> {
    /// Checks the actor's rights. A refusal is audited under `attempt`, such as the route.
    pub async fn request(app: &App, actor: Arc<Actor>, attempt: &str) -> Result<Self> {
        let permit = Self {
            app: app.clone(),
            actor,
            reason: None,
            idempotency_key: None,
            precondition: None,
            need: PhantomData,
        };
        if let Err(error) = N::REQUIREMENT.check(&permit.actor) {
            audit::record_refusal(app, permit.entry(attempt, &()), &error).await;
            return Err(error);
        }
        Ok(permit)
    }

    /// For the command line.
    pub async fn local(app: &App) -> Result<Self> {
        Self::request(app, Arc::new(Actor::command_line()), "command line").await
    }

    /// Attaches the caller's own words, which go into the audit row.
    pub fn because(self, reason: Option<Prose>) -> Self {
        Self { reason: reason.filter(|reason| !reason.is_empty()), ..self }
    }

    /// Has `write` store its answer, for a repeat of the request.
    pub fn remembering(self, idempotency_key: Option<IdempotencyKey>) -> Self {
        Self { idempotency_key, ..self }
    }

    /// Has `write` refuse with a conflict if these rows have changed by then.
    pub fn provided(self, precondition: Option<Snapshot>) -> Self {
        Self { precondition, ..self }
    }

    pub fn actor(&self) -> &Arc<Actor> {
        &self.actor
    }

    /// For calls to providers, which happen outside any transaction.
    pub fn app(&self) -> &App {
        &self.app
    }

    pub fn reason(&self) -> Option<Prose> {
        self.reason.clone()
    }

    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Db<'_>, &Actor) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let actor = self.actor.clone();
        self.app.read(move |db| work(db, &actor)).await
    }

    /// Runs `work` and writes its audit row, with a snapshot of `input`, in one transaction.
    pub async fn write<I: Serialize + Send + 'static, T: Serialize + Send + 'static>(
        &self,
        action: Action,
        input: I,
        work: impl FnOnce(&Tx<'_>, &Actor, I) -> Result<Outcome<T>> + Send + 'static,
    ) -> Result<T> {
        let attempt = self.entry(action.as_str(), &input);
        let (actor, entry, idempotency_key) =
            (self.actor.clone(), attempt.clone(), self.idempotency_key.clone());
        let precondition = self.precondition.clone();
        let result = self
            .app
            .write_in(if action.is_bulk() { Commit::Alone } else { Commit::Shared }, move |tx| {
                if !precondition.map_or(Ok(true), |rows| rows.is_current(tx))? {
                    return Err(Error::conflict("this has just been changed; try again"));
                }
                let answer = match work(tx, &actor, input)? {
                    Outcome::Changed(target, answer) => {
                        audit::record(tx, entry.on(target)).map(|()| answer)?
                    }
                    Outcome::Unchanged(answer) => answer,
                };
                idempotency::remember(tx, idempotency_key.as_ref(), &answer).map(|()| answer)
            })
            .await;
        if let Err(error) = &result
            && error.is_refusal()
        {
            audit::record_refusal(&self.app, attempt, error).await;
        }
        result
    }

    fn entry(&self, action: &str, input: &impl Serialize) -> NewEntry {
        let entry = self.actor.entry(action, input).under(N::REQUIREMENT.name());
        match &self.reason {
            Some(reason) => entry.noting("reason", reason),
            None => entry,
        }
    }
}
