//! Argon2id, off the async threads and one at a time, since each run takes 19 MiB.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;

use crate::platform::error::{Error, Result};
use crate::platform::secrets::Secret;

static TURN: Semaphore = Semaphore::const_new(1);

/// A password that is fit to be set.
#[derive(Serialize, Deserialize)]
#[serde(try_from = "Secret")]
pub struct Password(Secret);

impl TryFrom<Secret> for Password {
    type Error = &'static str;

    fn try_from(secret: Secret) -> Result<Self, Self::Error> {
        match secret.expose().chars().count() {
            12..=1024 => Ok(Self(secret)),
            _ => Err("must be 12 to 1024 characters"),
        }
    }
}

async fn in_turn<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let turn = TURN.acquire().await.map_err(Error::internal)?;
    tokio::task::spawn_blocking(move || (work(), turn).0).await?
}

fn hash_now(secret: &Secret) -> Result<String> {
    Ok(Argon2::default()
        .hash_password(secret.expose().as_bytes())
        .map_err(Error::internal)?
        .to_string())
}

pub(super) async fn hash(password: &Password) -> Result<String> {
    let secret = password.0.clone();
    in_turn(move || hash_now(&secret)).await
}

/// Takes as long without a `stored` hash, so that timing does not tell which names exist.
pub(super) async fn verify(guess: Secret, stored: Option<String>) -> Result<bool> {
    in_turn(move || {
        let Some(stored) = stored else { return hash_now(&guess).map(|_| false) };
        let stored = PasswordHash::new(&stored).map_err(Error::internal)?;
        Ok(Argon2::default().verify_password(guess.expose().as_bytes(), &stored).is_ok())
    })
    .await
}
