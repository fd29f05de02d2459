//! Every route. To add one, write its operation and give it a line here.

use serde::Serialize;
use utoipa::ToSchema;

use super::route::{Route, route};
use super::schemas::Shape;
use super::{openapi, provider_calls};
use crate::access::api_keys;
use crate::catalog::{policies, products, profiles, storefront};
use crate::id::ConnectionId;
use crate::licensing::{licenses, machines, validation};
use crate::maintenance::{backup, metrics};
use crate::outbox::{deliveries, endpoints, secret_rotation};
use crate::providers::connect::{self, CallbackQuery, ConsentForm};
use crate::providers::connections;
use crate::sales::{buyer, orders, provider_events, purchase};
use crate::{audit, settings, tier};

#[derive(Serialize, ToSchema)]
pub struct Health {
    pub ok: bool,
}

pub fn all() -> Vec<Route> {
    [public(), catalog(), licensing(), buying(), sales(), webhooks(), governance()]
        .into_iter()
        .flatten()
        .collect()
}

fn public() -> Vec<Route> {
    vec![
        route("GET /healthz", "getHealth", "See that the server is up")
            .shows(|_| Health { ok: true }),
        route("GET /v1/openapi.json", "getOpenApi", "Get this document")
            .shows(|_| openapi::document()),
        route("GET /v1/issuer/public-key", "getPublicKey", "Get the key that verifies licenses")
            .shows(|app| app.issuer.public_key()),
        route("GET /v1/pubkey", "getPubkey", "The same as getPublicKey")
            .shows(|app| app.issuer.public_key()),
        route("GET /v1/products", "listPublicProducts", "List the products on sale")
            .lists("products", storefront::products),
        route("GET /v1/products/{slug}", "getPublicProduct", "Get a product on sale")
            .calls(storefront::product),
        route(
            "GET /v1/products/{slug}/policies",
            "listPublicPolicies",
            "List a product's public tiers",
        )
        .calls(storefront::offer),
        route("POST /v1/validate", "validate", "Check a key, taking a seat for a new fingerprint")
            .checks(validation::validate),
        route("POST /v1/machines/activate", "activate", "Take a seat").checks(validation::activate),
        route(
            "POST /v1/machines/heartbeat",
            "heartbeat",
            "Confirm a seat, without ever taking one",
        )
        .checks(validation::heartbeat),
        route("POST /v1/machines/deactivate", "deactivate", "Give a seat back")
            .checks(validation::deactivate),
    ]
}

fn catalog() -> Vec<Route> {
    vec![
        route("GET /v1/admin/products", "listProducts", "List products")
            .lists("products", products::list),
        route("POST /v1/admin/products", "createProduct", "Create a product")
            .calls(products::create),
        route("GET /v1/admin/products/{id}", "getProduct", "Get a product").calls(products::get),
        route("PATCH /v1/admin/products/{id}", "updateProduct", "Edit a product")
            .calls(products::edit),
        route(
            "DELETE /v1/admin/products/{id}",
            "deleteProduct",
            "Delete an unsold product and its policies",
        )
        .calls(products::delete),
        route(
            "PATCH /v1/admin/products/{id}/active",
            "setProductActive",
            "Start or stop selling a product",
        )
        .calls(products::set_active),
        route("GET /v1/admin/policies", "listPolicies", "List policies")
            .lists("policies", policies::list),
        route("POST /v1/admin/policies", "createPolicy", "Create a policy").calls(policies::create),
        route("GET /v1/admin/policies/{id}", "getPolicy", "Get a policy").calls(policies::get),
        route(
            "PATCH /v1/admin/policies/{id}",
            "updatePolicy",
            "Edit a policy, for future licenses",
        )
        .calls(policies::edit),
        route("DELETE /v1/admin/policies/{id}", "deletePolicy", "Delete an unsold policy")
            .calls(policies::delete),
        route(
            "PATCH /v1/admin/policies/{id}/active",
            "setPolicyActive",
            "Start or stop selling a policy",
        )
        .calls(policies::set_active),
        route("PATCH /v1/admin/policies/{id}/public", "setPolicyPublic", "Show or hide a policy")
            .calls(policies::set_public),
        route(
            "PATCH /v1/admin/policies/{id}/archived",
            "setPolicyArchived",
            "Archive or restore a policy",
        )
        .calls(policies::set_archived),
    ]
}

fn licensing() -> Vec<Route> {
    vec![
        route("GET /v1/admin/licenses", "listLicenses", "List licenses, newest first")
            .lists("licenses", licenses::list),
        route("POST /v1/admin/licenses", "issueLicense", "Issue a license and get its key")
            .calls(licenses::issue),
        route("GET /v1/admin/licenses/search", "searchLicenses", "Find a buyer's licenses")
            .lists("licenses", licenses::search),
        route("GET /v1/admin/licenses/{id}", "getLicense", "Get a license").calls(licenses::get),
        route("PATCH /v1/admin/licenses/{id}", "updateLicense", "Edit one buyer's terms")
            .calls(licenses::edit),
        route("POST /v1/admin/licenses/{id}/revoke", "revokeLicense", "Revoke a license for good")
            .calls(licenses::revoke),
        route("POST /v1/admin/licenses/{id}/suspend", "suspendLicense", "Suspend a license")
            .calls(licenses::suspend),
        route("POST /v1/admin/licenses/{id}/unsuspend", "unsuspendLicense", "Lift a suspension")
            .calls(licenses::unsuspend),
        route(
            "POST /v1/admin/licenses/{id}/change-tier",
            "changeLicenseTier",
            "Move a license to another policy, free of charge",
        )
        .calls(licenses::change_tier),
        route("GET /v1/admin/machines", "listMachines", "List machines, newest first")
            .lists("machines", machines::list),
        route("GET /v1/admin/machines/{id}", "getMachine", "Get a machine").calls(machines::get),
        route(
            "POST /v1/admin/machines/{id}/deactivate",
            "deactivateMachine",
            "Free a machine's seat",
        )
        .calls(machines::deactivate),
    ]
}

fn buying() -> Vec<Route> {
    vec![
        route("POST /v1/purchase", "startPurchase", "Start an order; 30 a minute for each client")
            .calls(purchase::start),
        route("GET /v1/purchase/{invoice_id}", "getPurchase", "Poll an order for its key")
            .calls(buyer::view),
        route(
            "POST /v1/recover",
            "recoverLicense",
            "Get a bought key again; 10 a minute for each client",
        )
        .calls(buyer::recover),
        route("POST /v1/btcpay/authorize/callback", "btcpayCallback", "For BTCPay's consent page")
            .handles::<Health, _>(
                vec![Shape::of::<CallbackQuery>(), Shape::of::<ConsentForm>()],
                provider_calls::consent_callback,
            )
            .for_browsers(),
        route("POST /v1/btcpay/webhook/{id}", "btcpayWebhook", "For BTCPay's signed events")
            .handles::<Health, _>(vec![Shape::of::<ConnectionId>()], provider_calls::webhook),
    ]
}

fn sales() -> Vec<Route> {
    vec![
        route("GET /v1/admin/invoices", "listInvoices", "List orders, newest first")
            .lists("invoices", orders::list),
        route("GET /v1/admin/invoices/{order_ref}", "getInvoice", "Get an order")
            .calls(orders::get),
        route(
            "POST /v1/admin/invoices/{order_ref}/accept",
            "acceptInvoice",
            "Settle an order that needs attention",
        )
        .calls(orders::accept),
        route(
            "POST /v1/admin/btcpay/connect",
            "connectBtcpay",
            "Get a link to BTCPay's consent page",
        )
        .calls(connect::start),
        route(
            "GET /v1/admin/btcpay/status",
            "getBtcpayStatus",
            "Get the connection and the last attempt",
        )
        .calls(connections::status),
        route(
            "POST /v1/admin/btcpay/confirm",
            "confirmBtcpay",
            "Let a scoped connection sell in production",
        )
        .calls(connections::confirm),
        route(
            "POST /v1/admin/btcpay/disconnect",
            "disconnectBtcpay",
            "Stop taking orders through BTCPay",
        )
        .calls(connections::disconnect),
        route("GET /v1/admin/merchant-profiles", "listMerchantProfiles", "List profiles")
            .lists("profiles", profiles::list),
        route("POST /v1/admin/merchant-profiles", "createMerchantProfile", "Create a profile")
            .calls(profiles::create),
        route("GET /v1/admin/merchant-profiles/{id}", "getMerchantProfile", "Get a profile")
            .calls(profiles::get),
        route("PATCH /v1/admin/merchant-profiles/{id}", "updateMerchantProfile", "Edit a profile")
            .calls(profiles::edit),
        route(
            "DELETE /v1/admin/merchant-profiles/{id}",
            "deleteMerchantProfile",
            "Delete an unused profile",
        )
        .calls(profiles::delete),
        route(
            "GET /v1/admin/provider-events",
            "listProviderEvents",
            "List incoming webhooks, newest first",
        )
        .lists("events", provider_events::list),
        route("GET /v1/admin/provider-events/{id}", "getProviderEvent", "Get an incoming webhook")
            .calls(provider_events::get),
        route(
            "POST /v1/admin/provider-events/{id}/replay",
            "replayProviderEvent",
            "Read the event's invoice afresh",
        )
        .calls(provider_events::replay),
    ]
}

fn webhooks() -> Vec<Route> {
    vec![
        route("GET /v1/admin/webhook-endpoints", "listWebhookEndpoints", "List endpoints")
            .lists("endpoints", endpoints::list),
        route("POST /v1/admin/webhook-endpoints", "createWebhookEndpoint", "Add an endpoint")
            .calls(endpoints::create),
        route("GET /v1/admin/webhook-endpoints/{id}", "getWebhookEndpoint", "Get an endpoint")
            .calls(endpoints::get),
        route(
            "PATCH /v1/admin/webhook-endpoints/{id}",
            "updateWebhookEndpoint",
            "Edit an endpoint",
        )
        .calls(endpoints::edit),
        route(
            "DELETE /v1/admin/webhook-endpoints/{id}",
            "deleteWebhookEndpoint",
            "Delete an endpoint and its deliveries",
        )
        .calls(endpoints::delete),
        route(
            "POST /v1/admin/webhook-endpoints/{id}/rotate-secret",
            "rotateWebhookSecret",
            "Start, finish or undo a change of secret",
        )
        .calls(secret_rotation::rotate),
        route(
            "GET /v1/admin/webhook-deliveries",
            "listWebhookDeliveries",
            "List deliveries, newest first",
        )
        .lists("deliveries", deliveries::list),
        route("GET /v1/admin/webhook-deliveries/{id}", "getWebhookDelivery", "Get a delivery")
            .calls(deliveries::get),
        route(
            "POST /v1/admin/webhook-deliveries/{id}/retry",
            "retryWebhookDelivery",
            "Send a delivery again now",
        )
        .calls(deliveries::retry),
    ]
}

fn governance() -> Vec<Route> {
    vec![
        route("GET /v1/admin/api-keys", "listApiKeys", "List scoped keys, newest first")
            .lists("api_keys", api_keys::list),
        route("POST /v1/admin/api-keys", "createApiKey", "Make a scoped key")
            .calls(api_keys::create),
        route("GET /v1/admin/api-keys/{id}", "getApiKey", "Get a scoped key").calls(api_keys::get),
        route("PATCH /v1/admin/api-keys/{id}", "updateApiKey", "Change a key's rights")
            .calls(api_keys::edit),
        route("DELETE /v1/admin/api-keys/{id}", "revokeApiKey", "Revoke a key")
            .calls(api_keys::revoke),
        route("GET /v1/admin/audit", "listAuditEntries", "Read the audit log, newest first")
            .lists("entries", audit::entries::list),
        route(
            "GET /v1/admin/review-queue",
            "listReviewItems",
            "List high-impact actions to review, oldest first",
        )
        .lists("entries", audit::review::list),
        route(
            "POST /v1/admin/review-queue/{id}/acknowledge",
            "acknowledgeReviewItem",
            "Mark another's action as reviewed",
        )
        .calls(audit::review::acknowledge),
        route("GET /v1/admin/tier", "getTier", "Get caps, usage and the sandbox flag")
            .calls(tier::get),
        route("GET /v1/admin/metrics", "getMetrics", "Get metrics for Prometheus")
            .downloads(metrics::MEDIA_TYPE, metrics::report),
        route("GET /v1/admin/backup", "getBackup", "Download the database and key files")
            .downloads(backup::MEDIA_TYPE, backup::create),
        route("GET /v1/admin/settings/operator-name", "getOperatorName", "Get the operator's name")
            .calls(settings::operator_name),
        route(
            "POST /v1/admin/settings/operator-name",
            "setOperatorName",
            "Set the operator's name",
        )
        .calls(settings::set_operator_name),
    ]
}
