//! What is for sale.

use crate::api::route::{Route, route};
use crate::catalog::{code_batches, codes, pictures, preferences, products, tiers};

pub fn products_and_tiers() -> Vec<Route> {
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
            .lists("policies", tiers::list),
        route("POST /v1/admin/policies", "createPolicy", "Create a policy").calls(tiers::create),
        route("GET /v1/admin/policies/{id}", "getPolicy", "Get a policy").calls(tiers::get),
        route(
            "PATCH /v1/admin/policies/{id}",
            "updatePolicy",
            "Edit a policy, for future licenses",
        )
        .calls(tiers::edit),
        route("DELETE /v1/admin/policies/{id}", "deletePolicy", "Delete an unsold policy")
            .calls(tiers::delete),
        route(
            "PATCH /v1/admin/policies/{id}/active",
            "setPolicyActive",
            "Start or stop selling a policy",
        )
        .calls(tiers::set_active),
        route("PATCH /v1/admin/policies/{id}/public", "setPolicyPublic", "Show or hide a policy")
            .calls(tiers::set_public),
        route(
            "PATCH /v1/admin/policies/{id}/archived",
            "setPolicyArchived",
            "Archive or restore a policy",
        )
        .calls(tiers::set_archived),
    ]
}

pub fn presentation() -> Vec<Route> {
    vec![
        route("POST /v1/admin/products/{id}/pictures", "addPicture", "Add a picture, in base64")
            .calls(pictures::add),
        route(
            "PUT /v1/admin/products/{id}/pictures",
            "uploadPicture",
            "Add a picture, as the body",
        )
        .uploads(pictures::upload),
        route(
            "DELETE /v1/admin/products/{id}/pictures/{picture_id}",
            "deletePicture",
            "Remove a picture",
        )
        .calls(pictures::remove),
        route("POST /v1/admin/merchant-profiles/{id}/logo", "setLogo", "Set the logo, in base64")
            .calls(pictures::set_logo),
        route(
            "PUT /v1/admin/merchant-profiles/{id}/logo",
            "uploadLogo",
            "Set the logo, as the body",
        )
        .uploads(pictures::upload_logo),
        route("DELETE /v1/admin/merchant-profiles/{id}/logo", "deleteLogo", "Remove the logo")
            .calls(pictures::remove_logo),
        route(
            "GET /v1/admin/settings/preferences",
            "getPreferences",
            "Get the seller's currency, time zone and mail",
        )
        .calls(preferences::get),
        route(
            "POST /v1/admin/settings/preferences",
            "setPreferences",
            "Change the seller's currency, time zone or mail",
        )
        .calls(preferences::edit),
    ]
}

pub fn discount_codes() -> Vec<Route> {
    vec![
        route("GET /v1/admin/discount-codes", "listDiscountCodes", "List discount codes")
            .lists("codes", codes::list),
        route("POST /v1/admin/discount-codes", "createDiscountCode", "Create a discount code")
            .calls(codes::create),
        route("POST /v1/admin/discount-codes/bulk", "createDiscountCodes", "Make single-use codes")
            .calls(code_batches::create),
        route("GET /v1/admin/discount-codes/export", "exportDiscountCodes", "Download a batch")
            .downloads(code_batches::MEDIA_TYPE, code_batches::export),
        route("GET /v1/admin/discount-codes/{id}", "getDiscountCode", "Get a discount code")
            .calls(codes::get),
        route("PATCH /v1/admin/discount-codes/{id}", "updateDiscountCode", "Edit a code")
            .calls(codes::edit),
        route(
            "DELETE /v1/admin/discount-codes/{id}",
            "deleteDiscountCode",
            "Delete an unused code",
        )
        .calls(codes::delete),
    ]
}
