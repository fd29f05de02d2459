//! Licenses and their machines.

use crate::api::route::{Route, route};
use crate::billing::{edit, issue, timeline};
use crate::licensing::{issuer, licenses, machines, trials};
use crate::transfer::{export, sheet};

pub fn licenses_and_machines() -> Vec<Route> {
    vec![
        route("GET /v1/admin/licenses", "listLicenses", "List licenses, newest first")
            .lists("licenses", licenses::list),
        route("POST /v1/admin/licenses", "issueLicense", "Issue a license and get its key")
            .calls(issue::issue),
        route("GET /v1/admin/licenses/search", "searchLicenses", "Find a buyer's licenses")
            .lists("licenses", licenses::search),
        route("GET /v1/admin/licenses/{id}", "getLicense", "Get a license").calls(licenses::get),
        route(
            "GET /v1/admin/licenses/{id}/ledger",
            "getLicenseLedger",
            "See how its terms came about",
        )
        .queries(timeline::get),
        route("PATCH /v1/admin/licenses/{id}", "updateLicense", "Edit one buyer's terms")
            .calls(edit::edit),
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
        .calls(edit::change_tier),
        route(
            "POST /v1/admin/licenses/{id}/replace-key",
            "replaceLicenseKey",
            "Replace a leaked key",
        )
        .calls(licenses::replace_key),
        route(
            "POST /v1/admin/licenses/{id}/allow-trial",
            "allowAnotherTrial",
            "Let a license's address and machines take another trial",
        )
        .calls(trials::allow_another),
        route("POST /v1/admin/licenses/bulk", "issueLicenses", "Issue up to 1,000 licenses")
            .calls(issue::issue_many),
        route(
            "POST /v1/admin/licenses/import",
            "importLicenses",
            "Import another shop's keys from CSV",
        )
        .calls(sheet::import_text),
        route("GET /v1/admin/imports", "listImports", "List past imports")
            .lists("imports", sheet::history::list),
        route("POST /v1/admin/imports/{id}/undo", "undoImport", "Remove its untouched licenses")
            .calls(sheet::history::undo),
        route("GET /v1/admin/licenses/export", "exportLicenses", "Download licenses as CSV")
            .downloads(export::MEDIA_TYPE, export::licenses),
        route(
            "POST /v1/admin/issuer/rotate",
            "rotateIssuerKey",
            "Take a step in changing the signing key",
        )
        .calls(issuer::rotation::rotate),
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
