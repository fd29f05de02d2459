//! What keeps a provider from selling, for the overview and the provider's own page.

use super::prelude::*;
use crate::platform::format;
use crate::platform::id::ProfileId;
use crate::platform::money::ProviderKind;
use crate::providers::health::{self, ProviderHealth};

/// Asked for once a page, since it calls the providers.
pub struct Findings(Vec<ProviderHealth>);

impl Findings {
    pub async fn gather(visit: &Visit) -> Result<Self> {
        if !visit.may::<can::ReadProviders>() {
            return Ok(Self(Vec::new()));
        }
        Ok(Self(health::check(visit.permit().await?).await?.providers))
    }

    fn of(&self, id: ProfileId) -> impl Iterator<Item = &ProviderHealth> {
        self.0.iter().filter(move |it| it.merchant_profile_id == Some(id))
    }

    /// The badge to show in place of "Connected", if all is not well.
    pub fn badge(&self, id: ProfileId, kind: ProviderKind) -> Option<Cell> {
        let found = self.of(id).find(|it| it.provider == kind)?;
        if found.blocked {
            return Some(Cell::Badge("Cannot sell".into(), "bad"));
        }
        let is_troubled = found.problem.is_some() || found.last_failure.is_some();
        is_troubled.then(|| Cell::status("needs attention"))
    }

    pub fn notices(&self, id: ProfileId) -> Vec<String> {
        let mut notices = Vec::new();
        for found in self.of(id) {
            if let Some((problem, remedy)) = found.problem.as_ref().zip(found.remedy.as_ref()) {
                notices.push(format!("{} {}", format::sentence(problem), format::sentence(remedy)));
            }
            if let Some((cause, at)) = found.last_failure.as_ref().zip(found.last_failure_at) {
                let (at, cause) = (format::moment(at), format::sentence(cause));
                notices.push(format!("The last order, on {at}, got no invoice. {cause}"));
            }
        }
        notices
    }
}
