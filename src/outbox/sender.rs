//! One signed POST.

use std::sync::OnceLock;
use std::time::Duration;

use reqwest::{Client, StatusCode};

use super::deliveries::{Attempt, Delivery};
use super::endpoints::Endpoint;
use crate::platform::outbound;
use crate::platform::outbound::address_guard::{GuardedResolver, Reach};

const TIMEOUT: Duration = Duration::from_secs(15);

pub struct Signatures {
    pub current: String,
    /// While the secret is being changed.
    pub next: Option<String>,
}

/// Two clients, so that a connection made for the master is never reused for another's endpoint.
#[derive(Default)]
pub struct Sender {
    anywhere: OnceLock<Result<Client, String>>,
    public_only: OnceLock<Result<Client, String>>,
}

impl Sender {
    pub async fn send(
        &self,
        endpoint: &Endpoint,
        signatures: &Signatures,
        delivery: &Delivery,
    ) -> Attempt {
        match self.post(endpoint, signatures, delivery).await {
            Ok(status) => Attempt {
                status_code: Some(status.as_u16()),
                error: (!status.is_success()).then(|| format!("the endpoint answered {status}")),
            },
            Err(cause) => Attempt { status_code: None, error: Some(cause) },
        }
    }

    async fn post(
        &self,
        endpoint: &Endpoint,
        signatures: &Signatures,
        delivery: &Delivery,
    ) -> Result<StatusCode, String> {
        let url = endpoint.url.to_url();
        // An address in the URL never passes through the resolver.
        Reach::of_url(&url).check(endpoint.may_reach_private)?;
        let mut request = (self.client(endpoint.may_reach_private)?.post(url))
            .header("Content-Type", "application/json")
            .header("X-Keysat-Signature", &signatures.current)
            .header("X-Keysat-Event", delivery.event_type.as_str())
            .header("X-Keysat-Delivery", delivery.id.to_string())
            .body(delivery.body.clone());
        if let Some(next) = &signatures.next {
            request = request.header("X-Keysat-Signature-Next", next);
        }
        request.send().await.map(|answer| answer.status()).map_err(outbound::cause)
    }

    fn client(&self, may_reach_private: bool) -> Result<Client, String> {
        let slot = if may_reach_private { &self.anywhere } else { &self.public_only };
        let resolver = GuardedResolver { may_reach_private };
        slot.get_or_init(|| {
            outbound::client(TIMEOUT).dns_resolver(resolver).build().map_err(outbound::cause)
        })
        .clone()
    }
}
