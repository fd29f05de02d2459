//! Rights, the audit log, and the installation as a whole.

use crate::access::{api_keys, audit_log, review, whoami};
use crate::api::route::{Route, route};
use crate::backup::archive;
use crate::backup::offsite::{settings, status};
use crate::billing::healing;
use crate::billing::rates;
use crate::catalog::operator_name;
use crate::installation::{analytics, metrics, usage};
use crate::self_license;
use crate::transfer::original_names;

pub fn access() -> Vec<Route> {
    vec![
        route("GET /v1/admin/whoami", "whoAmI", "See what this key may do").calls(whoami::get),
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
            .lists("entries", audit_log::list),
        route(
            "GET /v1/admin/review-queue",
            "listReviewItems",
            "List high-impact actions to review, oldest first",
        )
        .lists("entries", review::list),
        route(
            "POST /v1/admin/review-queue/{id}/acknowledge",
            "acknowledgeReviewItem",
            "Mark another's action as reviewed",
        )
        .calls(review::acknowledge),
    ]
}

pub fn recovery() -> Vec<Route> {
    vec![
        route("GET /v1/admin/settings/offsite", "getOffsite", "See how the off-site copy stands")
            .calls(status::get),
        route("POST /v1/admin/settings/offsite", "setOffsite", "Set where the off-site copy goes")
            .calls(settings::set),
        route("DELETE /v1/admin/settings/offsite", "stopOffsite", "Stop the off-site copy")
            .calls(settings::stop),
        route(
            "POST /v1/admin/settings/offsite/recovery-key",
            "replaceRecoveryKey",
            "Make a new recovery key, and a new whole copy",
        )
        .calls(settings::replace_key),
        route(
            "POST /v1/admin/settings/offsite/confirm",
            "confirmOffsite",
            "Confirm that this server is the live one",
        )
        .calls(settings::confirm),
        route(
            "POST /v1/admin/settings/offsite/prove",
            "proveOffsite",
            "Try a restore of the copy now",
        )
        .calls(settings::prove),
        route("GET /v1/admin/healing", "getHealing", "See what restores have lost")
            .calls(healing::get),
        route("POST /v1/admin/healing/end", "endHealing", "Stop believing keys from the lost time")
            .calls(healing::end),
    ]
}

pub fn installation() -> Vec<Route> {
    vec![
        route("GET /v1/admin/tier", "getTier", "Get caps, usage and the sandbox flag")
            .calls(usage::get),
        route("GET /v1/admin/metrics", "getMetrics", "Get metrics for Prometheus")
            .downloads(metrics::MEDIA_TYPE, metrics::report),
        route("GET /v1/admin/backup", "getBackup", "Download the database and key files")
            .downloads(archive::MEDIA_TYPE, archive::create),
        route("GET /v1/admin/settings/operator-name", "getOperatorName", "Get the operator's name")
            .calls(operator_name::get),
        route(
            "POST /v1/admin/settings/operator-name",
            "setOperatorName",
            "Set the operator's name",
        )
        .calls(operator_name::set),
        route("GET /v1/admin/settings/rates", "getPinnedRates", "Get the pinned exchange rates")
            .calls(rates::pinned),
        route("POST /v1/admin/settings/rates", "pinRate", "Pin or unpin an exchange rate")
            .calls(rates::pin),
        route(
            "GET /v1/admin/settings/original-names",
            "getOriginalNames",
            "See whether the original's wire names are on",
        )
        .calls(original_names::get),
        route(
            "POST /v1/admin/settings/original-names",
            "setOriginalNames",
            "Turn the original's wire names on or off",
        )
        .calls(original_names::set),
        route("GET /v1/admin/self-license", "getSelfLicense", "Get this server's own license")
            .calls(self_license::get),
        route("POST /v1/admin/self-license", "setSelfLicense", "Give this server its license")
            .calls(self_license::install),
        route("GET /v1/admin/community-analytics", "getAnalytics", "See what would be sent")
            .calls(analytics::get),
        route("POST /v1/admin/community-analytics", "setAnalytics", "Turn analytics on or off")
            .calls(analytics::choose),
        route(
            "POST /v1/admin/community-analytics/reset",
            "resetAnalytics",
            "Make a new install_uuid",
        )
        .calls(analytics::reset),
    ]
}
