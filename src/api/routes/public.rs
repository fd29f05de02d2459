//! What apps, buyers and providers call, without a bearer key.

use super::Health;
use crate::api::route::{Route, route};
use crate::api::schemas::Shape;
use crate::api::{openapi, provider_calls};
use crate::billing::orders::{buyer, purchase, recovery};
use crate::billing::rates::recent;
use crate::billing::{account, documents, renewal, subscriptions, trials, upgrade};
use crate::catalog::storefront;
use crate::licensing::{Issuer, activation, clients, lease, validation};
use crate::platform::id::ConnectionId;
use crate::providers::connect::{CallbackQuery, ConsentForm};

pub fn for_apps() -> Vec<Route> {
    vec![
        route("GET /healthz", "getHealth", "See that the server is up")
            .shows(|_| Health { ok: true }),
        route("GET /v1/openapi.json", "getOpenApi", "Get this document")
            .shows(|_| openapi::document()),
        route("GET /v1/issuer/public-key", "getPublicKey", "Get the key that verifies licenses")
            .shows(|app| Issuer::of(app).public_key()),
        route("GET /v1/pubkey", "getPubkey", "The same as getPublicKey")
            .shows(|app| Issuer::of(app).public_key()),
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
        route("POST /v1/lease", "lease", "Validate on one machine, and get a signed JWT")
            .checks(lease::grant),
        route("GET /.well-known/jwks.json", "getJwks", "Get the keys that verify leases")
            .shows(|app| Issuer::of(app).jwks()),
        route("GET /v1/issuer/key-chain", "getKeyChain", "Get each key's signature of the next")
            .shows(|app| Issuer::of(app).key_chain()),
        route(
            "GET /v1/products/{slug}/client/{language}",
            "getClient",
            "Get one source file that licenses an app",
        )
        .downloads("text/*", clients::get),
        route("POST /v1/machines/activate", "activate", "Take a seat").checks(activation::activate),
        route(
            "POST /v1/machines/heartbeat",
            "heartbeat",
            "Confirm a seat, without ever taking one",
        )
        .checks(activation::heartbeat),
        route("POST /v1/machines/deactivate", "deactivate", "Give a seat back")
            .checks(activation::deactivate),
    ]
}

pub fn for_buyers() -> Vec<Route> {
    vec![
        route("POST /v1/purchase", "startPurchase", "Start an order; 30 a minute for each client")
            .calls(purchase::start),
        route(
            "POST /v1/trial",
            "startTrial",
            "Get this machine's trial; 30 an hour for each client",
        )
        .calls(trials::start),
        route("GET /v1/purchase/{invoice_id}", "getPurchase", "Poll an order for its key")
            .calls(buyer::view),
        route(
            "POST /v1/purchase/{invoice_id}/business",
            "askForInvoice",
            "Get or correct a tax invoice",
        )
        .calls(documents::ask),
        route(
            "GET /v1/products/{slug}/rate",
            "getRecentRate",
            "Get a recent exchange rate at once",
        )
        .calls(recent::get),
        route(
            "POST /v1/recover",
            "recoverLicense",
            "Get a bought key again; 10 a minute for each client",
        )
        .calls(recovery::recover),
        route("POST /v1/recover/email", "recoverByEmail", "Have an address's keys mailed to it")
            .calls(recovery::recover_by_mail),
        route("POST /v1/redeem", "redeemCode", "Get a license with a code that makes it free")
            .calls(purchase::redeem),
        route("GET /v1/discount-codes/preview", "previewCode", "See what a code takes off")
            .queries(purchase::preview),
        route("POST /v1/license", "getOwnLicense", "See a key's license, seats and receipts")
            .calls(account::view),
        route("POST /v1/license/free-seat", "freeOwnSeat", "Free the seat of a lost machine")
            .calls(account::free_seat),
        route("POST /v1/renew-quote", "quoteRenewal", "See what a renewal or more updates cost")
            .calls(renewal::quote),
        route("POST /v1/renew", "renewLicense", "Order one more period, or more updates")
            .calls(renewal::by_key),
        route("POST /v1/upgrade-quote", "quoteUpgrade", "See what another tier costs")
            .calls(upgrade::quote),
        route("POST /v1/upgrade", "upgradeLicense", "Order an upgrade, or schedule a downgrade")
            .calls(upgrade::start),
        route("POST /v1/subscriptions/cancel", "cancelOwnSubscription", "Stop renewing")
            .calls(subscriptions::manage::cancel_by_key),
    ]
}

pub fn for_providers() -> Vec<Route> {
    vec![
        route("POST /v1/btcpay/authorize/callback", "btcpayCallback", "For BTCPay's consent page")
            .handles::<Health, _>(
                vec![Shape::of::<CallbackQuery>(), Shape::of::<ConsentForm>()],
                provider_calls::consent_callback,
            )
            .for_browsers(),
        route("POST /v1/btcpay/webhook/{id}", "btcpayWebhook", "For BTCPay's signed events")
            .handles::<Health, _>(vec![Shape::of::<ConnectionId>()], provider_calls::webhook),
        route("POST /v1/zaprite/webhook/{id}", "zapriteWebhook", "For Zaprite's events")
            .handles::<Health, _>(vec![Shape::of::<ConnectionId>()], provider_calls::webhook),
    ]
}
