//! Publishing software, and handing it out.

use crate::api::route::{Route, route};
use crate::http::delivery;
use crate::releases::feeds::{electron, sparkle, tauri};
use crate::releases::{downloads, manage, offers, signatures, uploads};

pub fn for_sellers() -> Vec<Route> {
    vec![
        route("GET /v1/admin/releases", "listReleases", "List releases, newest first")
            .lists("releases", manage::list),
        route(
            "POST /v1/admin/releases",
            "createRelease",
            "Make a draft; then PUT each file to /v1/admin/releases/{id}/files/{name}",
        )
        .calls(manage::create),
        route("GET /v1/admin/releases/{id}", "getRelease", "Get a release").calls(manage::get),
        route("PATCH /v1/admin/releases/{id}", "updateRelease", "Edit a release")
            .calls(manage::edit),
        route(
            "DELETE /v1/admin/releases/{id}",
            "deleteRelease",
            "Delete a draft or a yanked release",
        )
        .calls(manage::delete),
        route(
            "PUT /v1/admin/releases/{id}/files/{name}",
            "uploadReleaseFile",
            "Upload a file of up to 8 GiB",
        )
        .uploads(uploads::upload),
        route(
            "DELETE /v1/admin/releases/{id}/files/{name}",
            "deleteReleaseFile",
            "Delete a draft's file",
        )
        .calls(uploads::delete),
        route(
            "POST /v1/admin/releases/{id}/publish",
            "publishRelease",
            "Offer a release to buyers",
        )
        .calls(manage::publish),
        route("POST /v1/admin/releases/{id}/yank", "yankRelease", "Stop offering a release")
            .calls(manage::yank),
        route(
            "GET /v1/admin/products/{id}/update-keys",
            "getUpdateKeys",
            "Get the updaters' public keys",
        )
        .calls(signatures::get_keys),
        route(
            "PATCH /v1/admin/products/{id}/update-keys",
            "setUpdateKeys",
            "Set the public keys that uploads are checked with",
        )
        .calls(signatures::set_keys),
    ]
}

pub fn for_holders() -> Vec<Route> {
    vec![
        route(
            "GET /v1/products/{slug}/releases",
            "listOwnReleases",
            "List the releases that a license may have, highest first",
        )
        .lists_within("releases", offers::list),
        route(
            "GET /v1/products/{slug}/releases/latest",
            "getLatestRelease",
            "Get the highest release that a license may have",
        )
        .queries(offers::latest),
        route(
            "GET /v1/products/{slug}/releases/{version}/files/{name}",
            "downloadReleaseFile",
            "Download a file",
        )
        .serves(delivery::MEDIA_TYPE, downloads::fetch)
        .or(&[(206, "The parts that `Range` asks for."), (416, "`Range` is beyond the end.")]),
        route(
            "GET /v1/products/{slug}/updates/appcast.xml",
            "getAppcast",
            "For Sparkle and WinSparkle",
        )
        .serves(sparkle::MEDIA_TYPE, sparkle::appcast),
        route(
            "GET /v1/products/{slug}/updates/tauri/{target}/{arch}/{current_version}",
            "getTauriUpdate",
            "For Tauri's updater",
        )
        .serves(tauri::MEDIA_TYPE, tauri::update)
        .or(&[(204, "There is no update.")]),
        route(
            "GET /v1/products/{slug}/updates/electron/{manifest}",
            "getElectronManifest",
            "For electron-updater",
        )
        .serves(electron::MEDIA_TYPE, electron::manifest),
    ]
}
