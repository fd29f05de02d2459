//! From a bearer token to an actor.

use super::admins::Admin;
use super::api_keys::ApiKey;
use super::master_keys::{self, MasterKeys, Which};
use super::{Actor, Rights, Visitor};
use crate::access::State;
use crate::audit::ActorKind;
use crate::platform::db::Select;
use crate::platform::error::{Error, Result};
use crate::platform::secrets::Secret;

/// Reads the key's row on every request, so a revocation bites on the next one.
pub async fn authenticate(visitor: &Visitor, token: &Secret) -> Result<Actor> {
    recognise(visitor, token.hash()).await
}

/// The present rights of a caller who proved themself earlier. `hash` must come from our own
/// records.
pub async fn recognise(visitor: &Visitor, hash: String) -> Result<Actor> {
    let (app, address) = (&visitor.app, Some(visitor.address));
    let found = app.look_up(move |db| {
        // A key file that cannot be read must not shut scoped keys out too.
        let masters = MasterKeys::load(&db.app.config)
            .inspect_err(|error| tracing::error!("cannot read the master key: {error:#}"));
        if let Some(which) = masters.ok().and_then(|keys| keys.which(&hash)) {
            let label = if which == Which::Current { "master key" } else { "previous master key" };
            let (kind, rights) = (ActorKind::Master, Rights::all());
            return Ok((Actor { kind, label: label.into(), hash, address, rights }, Some(which)));
        }
        if let Some(admin) = Admin::with_hash(db, &hash)? {
            return Ok((admin.actor(address), None));
        }
        let key = (Select::<ApiKey>::all().with("token_hash = ?", &hash).first(db)?)
            .ok_or_else(|| Error::forbidden("the bearer token is not a key of this server"))?;
        let actor = key.actor(db.now, address)?;
        State::of(db.app).key_uses.add(key.id, db.now);
        Ok((actor, None))
    });
    let (actor, which) = found.await?;
    if which == Some(Which::Previous) {
        master_keys::note_previous_use(app, actor.hash.clone()).await;
    }
    Ok(actor)
}
