//! Orders, subscriptions, and who takes the money.

use crate::api::route::{Route, route};
use crate::billing::orders::{self, provider_events};
use crate::billing::rates::recent;
use crate::billing::subscriptions::{manage, reprice};
use crate::billing::{refunds, report};
use crate::catalog::profiles;
use crate::providers::{connect, connections, health, zaprite};
use crate::transfer::export;

pub fn orders_and_subscriptions() -> Vec<Route> {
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
        route("POST /v1/admin/invoices/{order_ref}/refund", "refundInvoice", "Refund an order")
            .calls(refunds::refund),
        route("GET /v1/admin/invoices/export", "exportInvoices", "Download orders as CSV")
            .downloads(export::MEDIA_TYPE, export::orders),
        route("GET /v1/admin/reports/sales", "getSalesReport", "See how much has been sold")
            .queries(report::sales),
        route("GET /v1/admin/products/{id}/rate", "checkRate", "See whether a price has a rate")
            .calls(recent::check),
        route("GET /v1/admin/subscriptions", "listSubscriptions", "List subscriptions")
            .lists("subscriptions", manage::list),
        route("GET /v1/admin/subscriptions/{id}", "getSubscription", "Get a subscription")
            .calls(manage::get),
        route("POST /v1/admin/subscriptions/{id}/cancel", "cancelSubscription", "Stop renewing")
            .calls(manage::cancel),
        route(
            "POST /v1/admin/subscriptions/{id}/reprice",
            "repriceSubscription",
            "Move a subscriber to the present price, from the next cycle",
        )
        .calls(reprice::one),
        route(
            "POST /v1/admin/policies/{id}/reprice-subscriptions",
            "repricePolicySubscriptions",
            "Move all of a tier's subscribers to its present price",
        )
        .calls(reprice::all),
    ]
}

pub fn providers() -> Vec<Route> {
    vec![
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
        .queries(connections::status),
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
        route(
            "GET /v1/admin/provider-health",
            "getProviderHealth",
            "See whether each provider can sell, and why an order failed",
        )
        .calls(health::check),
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
        route("POST /v1/admin/zaprite/connect", "connectZaprite", "Take cards through Zaprite")
            .calls(zaprite::connect::connect),
        route("GET /v1/admin/zaprite/status", "getZapriteStatus", "Get the Zaprite connection")
            .queries(zaprite::connect::status),
        route("POST /v1/admin/zaprite/disconnect", "disconnectZaprite", "Stop using Zaprite")
            .calls(zaprite::connect::disconnect),
    ]
}
