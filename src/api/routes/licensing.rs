//! Licenses and their machines.

use crate::api::route::{Route, route};
use crate::licensing::{licenses, machines};

pub fn licenses_and_machines() -> Vec<Route> {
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
