use serde::{Deserialize, Serialize};
use serde_json::json;

use super::deliveries::DeliveryStatus;
use crate::platform::app::Tx;
use crate::platform::db::{Execute, columns, json_column};
use crate::platform::error::Result;
use crate::platform::id::{DeliveryId, EndpointId, EventId};
use crate::platform::input::{clip, schema, text_enum};
use crate::platform::secrets::Sealed;

text_enum! {
    pub enum Event {
        LicenseIssued = "license.issued",
        LicenseUpdated = "license.updated",
        LicenseRevoked = "license.revoked",
        LicenseSuspended = "license.suspended",
        LicenseUnsuspended = "license.unsuspended",
        LicenseTierChanged = "license.tier_changed",
        LicenseKeyReplaced = "license.key_replaced",
        MachineActivated = "machine.activated",
        MachineDeactivated = "machine.deactivated",
        InvoicePaid = "invoice.paid",
        InvoiceNeedsAttention = "invoice.needs_attention",
        InvoiceRefunded = "invoice.refunded",
        AuditReviewOverdue = "audit.review_overdue",
        CodeRedeemed = "code.redeemed",
        ReleasePublished = "release.published",
        ReleaseUpdated = "release.updated",
        ReleaseYanked = "release.yanked",
        ReleaseDeleted = "release.deleted",
        SubscriptionRenewalPending = "subscription.renewal_pending",
        SubscriptionRenewalSkipped = "subscription.renewal_skipped",
        SubscriptionRenewed = "subscription.renewed",
        SubscriptionChangeScheduled = "subscription.change_scheduled",
        SubscriptionPriceChanged = "subscription.price_changed",
        SubscriptionCancelled = "subscription.cancelled",
        SubscriptionLapsed = "subscription.lapsed",
    }
}

impl Event {
    /// Such an event has the order's `provider` in its data, where allow-lists look for it.
    fn holds_order(self) -> bool {
        self == Self::CodeRedeemed || self.as_str().starts_with("invoice.")
    }
}

/// The events that an endpoint wants, or `*` for all of them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct EventTypes(Vec<String>);

json_column!(EventTypes);
schema!(
    EventTypes,
    json!({
        "type": "array", "minItems": 1, "items": {"type": "string", "enum": EventTypes::names()},
    })
);

impl EventTypes {
    pub fn listed(&self) -> &[String] {
        &self.0
    }

    pub(super) fn include_orders(&self) -> bool {
        self.0.iter().any(|name| name == "*" || Event::named(name).is_some_and(Event::holds_order))
    }

    pub fn names() -> Vec<&'static str> {
        ["*"].into_iter().chain(Event::ALL.iter().map(|event| event.as_str())).collect()
    }
}

impl Default for EventTypes {
    fn default() -> Self {
        Self(vec!["*".into()])
    }
}

impl TryFrom<Vec<String>> for EventTypes {
    type Error = String;

    fn try_from(mut wanted: Vec<String>) -> Result<Self, String> {
        let names = Self::names();
        if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
            return Err(format!("'{}' is not one of {}", clip(unknown, 60), names.join(", ")));
        }
        if wanted.is_empty() {
            return Err("must name at least one event, or \"*\"".into());
        }
        wanted.sort();
        wanted.dedup();
        Ok(Self(wanted))
    }
}

/// Queues `event` for each endpoint that wants it.
pub fn emit(tx: &Tx<'_>, event: Event, data: &impl Serialize) -> Result<()> {
    emit_with(tx, event, data, None)
}

/// An order's `invoice_id` yields its key. So it stays sealed beside the body, and is only for an
/// endpoint whose URL the master set.
pub fn emit_with(
    tx: &Tx<'_>,
    event: Event,
    data: &impl Serialize,
    invoice_id: Option<&Sealed>,
) -> Result<()> {
    let endpoints: Vec<(EndpointId, bool)> = tx.rows(
        "SELECT id, may_reach_private FROM webhook_endpoints
         WHERE active AND EXISTS (SELECT 1 FROM json_each(event_types) WHERE value IN ('*', ?))",
        [event],
        |row| row.try_into(),
    )?;
    if endpoints.is_empty() {
        return Ok(());
    }
    let event_id = EventId::random();
    let body =
        json!({"id": event_id, "event_type": event, "timestamp": tx.now, "data": data}).to_string();
    for (endpoint_id, is_masters) in endpoints {
        tx.insert(
            "webhook_deliveries",
            columns![
                endpoint_id, event_id, body,
                id: DeliveryId::at(tx.now),
                event_type: event,
                sealed_invoice_id: invoice_id.filter(|_| is_masters),
                status: DeliveryStatus::Pending,
                next_attempt_at: tx.now,
                created_at: tx.now,
            ],
        )?;
    }
    Ok(())
}
