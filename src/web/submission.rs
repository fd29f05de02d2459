//! What makes a form act once. Each rendered form has a random token, and the same token with the
//! same values is the same request.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::values::Values;
use crate::access::idempotency::{self, IdempotencyKey, MIN_ANONYMOUS_LENGTH};
use crate::platform::app::App;
use crate::platform::error::Result;
use crate::platform::secrets::Secret;

/// For `templates/form_token.html`.
pub fn new_token() -> String {
    Secret::generate("").expose().to_owned()
}

/// One rendered form, sent with one set of values.
#[derive(Clone)]
pub struct Submission {
    /// Holds the operation's answer, which commits with its change.
    pub answer: IdempotencyKey,
    /// Holds what the page made of that answer.
    pub reply: IdempotencyKey,
    /// The same whatever the values are.
    pub form: IdempotencyKey,
}

impl Submission {
    /// `None` without a token. `caller` is the hash that names an admin.
    pub fn of(caller: Option<&str>, address: &str, values: &Values, file: &[u8]) -> Option<Self> {
        let token = values.secret("form_token");
        if token.expose().len() < MIN_ANONYMOUS_LENGTH {
            return None;
        }
        let typed: Vec<_> = values.0.iter().filter(|(name, _)| name != "csrf").collect();
        let request = json!([address, typed, token.sign(file)]);
        let key = |about: Value| IdempotencyKey::derived(caller, &token, &about.to_string());
        Some(Self {
            answer: key(json!(["answer", request])),
            reply: key(json!(["reply", request])),
            form: key(json!(["form", address])),
        })
    }
}

pub async fn recall<T: DeserializeOwned>(
    app: &App,
    idempotency_key: &IdempotencyKey,
) -> Result<Option<T>> {
    let stored = idempotency_key.first_answer(app).await?;
    Ok(stored.map(|json| serde_json::from_str(json.expose())).transpose()?)
}

/// The change is made by now, so a failure here must not be taken for its failure.
pub async fn note(
    app: &App,
    idempotency_key: &IdempotencyKey,
    what: impl Serialize + Send + 'static,
) {
    let idempotency_key = idempotency_key.clone();
    if let Err(error) = app.write(move |tx| idempotency::replace(tx, &idempotency_key, &what)).await
    {
        tracing::warn!(%error, "cannot note what a form did");
    }
}
