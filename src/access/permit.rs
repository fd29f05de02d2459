//! Proof that a caller passed a check. Every admin operation takes one as its first argument and
//! reaches the database through it, so neither the check nor the audit row can be forgotten.

use std::marker::PhantomData;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde::Serialize;
use serde_json::{Value, json};

use super::{Actor, Need, Requirement};
use crate::access::idempotency::IdempotencyKey;
use crate::audit::{self, Action, NewEntry, Target};
use crate::platform::app::{App, Db, Tx};
use crate::platform::db::{Commit, Snapshot};
use crate::platform::erased::{Erased, Pending};
use crate::platform::error::{Error, Result};
use crate::platform::input::Prose;

pub struct Permit<N> {
    call: Call,
    need: PhantomData<N>,
}

/// All of a permit that does not depend on its type, so that it is compiled once.
#[derive(Clone)]
struct Call {
    app: App,
    actor: Arc<Actor>,
    requirement: Requirement,
    reason: Option<Prose>,
    idempotency_key: Option<IdempotencyKey>,
    precondition: Option<Snapshot>,
}

/// An [`Outcome`] without its type. The JSON is there if the work was asked for it.
type Written = (Option<Target>, Option<String>, Erased);
type Work = Box<dyn FnOnce(&Tx<'_>, &Actor, bool) -> Result<Written> + Send>;

/// What a write did, and what to answer.
pub enum Outcome<T> {
    Changed(Target, T),
    /// A repeat: nothing to audit.
    Unchanged(T),
}

impl<N: Need> Permit<N> {
    /// Checks the actor's rights. A refusal is audited under `attempt`, such as the route.
    pub async fn request(app: &App, actor: Arc<Actor>, attempt: &str) -> Result<Self> {
        let call = Call::checked(app, actor, N::REQUIREMENT, attempt).await?;
        Ok(Self { call, need: PhantomData })
    }

    /// For the command line.
    pub async fn local(app: &App) -> Result<Self> {
        Self::request(app, Arc::new(Actor::command_line()), "command line").await
    }

    /// Attaches the caller's own words, which go into the audit row.
    pub fn because(mut self, reason: Option<Prose>) -> Self {
        self.call.reason = reason.filter(|reason| !reason.is_empty());
        self
    }

    /// Has `write` store its answer, for a repeat of the request.
    pub fn remembering(mut self, idempotency_key: Option<IdempotencyKey>) -> Self {
        self.call.idempotency_key = idempotency_key;
        self
    }

    /// Has `write` refuse with a conflict if these rows have changed by then.
    pub fn provided(mut self, precondition: Option<Snapshot>) -> Self {
        self.call.precondition = precondition;
        self
    }

    pub fn actor(&self) -> &Arc<Actor> {
        &self.call.actor
    }

    /// For calls to providers, which happen outside any transaction.
    pub fn app(&self) -> &App {
        &self.call.app
    }

    pub fn reason(&self) -> Option<Prose> {
        self.call.reason.clone()
    }

    pub fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Db<'_>, &Actor) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        let actor = self.call.actor.clone();
        self.call.app.read(move |db| work(db, &actor))
    }

    /// Runs `work` and writes its audit row, with a snapshot of `input`, in one transaction.
    pub fn write<I: Serialize + Send + 'static, T: Serialize + Send + 'static>(
        &self,
        action: Action,
        input: I,
        work: impl FnOnce(&Tx<'_>, &Actor, I) -> Result<Outcome<T>> + Send + 'static,
    ) -> Pending<T> {
        let details = json!(input);
        let work: Work = Box::new(|tx, actor, wants_json| {
            let (target, answer) = match work(tx, actor, input)? {
                Outcome::Changed(target, answer) => (Some(target), answer),
                Outcome::Unchanged(answer) => (None, answer),
            };
            let json = if wants_json { Some(serde_json::to_string(&answer)?) } else { None };
            Ok((target, json, Box::new(answer)))
        });
        Pending::new(self.call.write(action, details, work))
    }
}

impl Call {
    fn checked<'a>(
        app: &App,
        actor: Arc<Actor>,
        requirement: Requirement,
        attempt: &'a str,
    ) -> BoxFuture<'a, Result<Self>> {
        let (reason, idempotency_key, precondition) = (None, None, None);
        let call =
            Self { app: app.clone(), actor, requirement, reason, idempotency_key, precondition };
        Box::pin(async move {
            if let Err(error) = requirement.check(&call.actor) {
                audit::record_refusal(&call.app, call.entry(attempt, Value::Null), &error).await;
                return Err(error);
            }
            Ok(call)
        })
    }

    fn write(
        &self,
        action: Action,
        input: Value,
        work: Work,
    ) -> BoxFuture<'static, Result<Erased>> {
        let (attempt, call) = (self.entry(action.as_str(), input), self.clone());
        let (app, entry) = (self.app.clone(), attempt.clone());
        let commit = if action.is_bulk() { Commit::Alone } else { Commit::Shared };
        let written = self.app.write_in(commit, move |tx| {
            if !call.precondition.map_or(Ok(true), |rows| rows.is_current(tx))? {
                return Err(Error::conflict("this has just been changed; try again"));
            }
            let (target, json, answer) = work(tx, &call.actor, call.idempotency_key.is_some())?;
            if let Some(target) = target {
                audit::record(tx, entry.on(target))?;
            }
            if let Some((key, json)) = call.idempotency_key.zip(json) {
                key.store_answer(tx, json)?;
            }
            Ok(answer)
        });
        Box::pin(async move {
            let result = written.await;
            if let Err(error) = &result
                && error.is_refusal()
            {
                audit::record_refusal(&app, attempt, error).await;
            }
            result
        })
    }

    fn entry(&self, action: &str, input: Value) -> NewEntry {
        let entry = self.actor.entry(action).with_input(input).under(self.requirement.name());
        match &self.reason {
            Some(reason) => entry.noting("reason", reason),
            None => entry,
        }
    }
}
