//! Buyers, and what they are sent.

use crate::api::route::{Route, route};
use crate::billing::{documents, mail};
use crate::customers::{self, erasure, search};
use crate::transfer::export;

pub fn customers_and_documents() -> Vec<Route> {
    vec![
        route(
            "POST /v1/admin/customers/search",
            "searchCustomers",
            "Find a buyer by address, key, order, machine or company",
        )
        .calls(search::search),
        route(
            "GET /v1/admin/customers/{id}",
            "getCustomer",
            "Get a buyer, by the id of a license or order of theirs",
        )
        .calls(customers::get),
        route("GET /v1/admin/customers/{id}/export", "exportCustomer", "Get all of a buyer's data")
            .calls(customers::export),
        route("POST /v1/admin/customers/{id}/erase", "eraseCustomer", "Forget who a buyer is")
            .calls(erasure::erase),
        route("POST /v1/admin/licenses/{id}/send-key", "sendKey", "Mail a key to its buyer again")
            .calls(mail::send_key_again),
        route("GET /v1/admin/documents", "listDocuments", "List tax invoices and credit notes")
            .lists("documents", documents::list),
        route("GET /v1/admin/documents/export", "exportDocuments", "Download tax invoices as CSV")
            .downloads(export::MEDIA_TYPE, export::documents),
        route("GET /v1/admin/documents/{id}", "getDocument", "Get a tax invoice or a credit note")
            .calls(documents::get),
        route(
            "POST /v1/admin/invoices/{order_ref}/documents",
            "issueDocument",
            "Issue or correct an order's tax invoice",
        )
        .calls(documents::issue),
    ]
}
