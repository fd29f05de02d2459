//! What BTCPay says about itself.

use serde::Deserialize;

use super::Api;
use crate::platform::error::{Error, Result};
use crate::platform::input::clip;
use crate::providers::lenient::Maybe;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ServerInfo {
    version: String,
    fully_synched: Maybe<bool>,
}

impl ServerInfo {
    pub async fn of(api: &Api) -> Result<Self> {
        api.get(&["server", "info"], &[]).await
    }

    pub fn is_syncing(&self) -> bool {
        self.fully_synched.0 == Some(false)
    }

    pub fn is_at_least(&self, version: &[u32]) -> bool {
        let parts = self.version.split(|c: char| !c.is_ascii_digit());
        parts.filter_map(|part| part.parse::<u32>().ok()).ge(version.iter().copied())
    }

    /// A refusal for a version that cannot be used, and a warning for one that should not be.
    pub fn check_version(&self) -> Result<Option<String>> {
        let version = clip(&self.version, 40);
        if !self.is_at_least(&[2]) {
            return Err(Error::forbidden(format_args!(
                "this is BTCPay Server {version}; Keysat needs version 2, so please upgrade it"
            )));
        }
        Ok((!self.is_at_least(&[2, 4, 2])).then(|| {
            format!(
                "BTCPay Server {version} has a known sign-in flaw; upgrade it to 2.4.2 or later"
            )
        }))
    }
}
