//! What is for sale.

use crate::api::route::{Route, route};
use crate::catalog::{codes, products, tiers};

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

pub fn discount_codes() -> Vec<Route> {
    vec![
        route("GET /v1/admin/discount-codes", "listDiscountCodes", "List discount codes")
            .lists("codes", codes::list),
        route("POST /v1/admin/discount-codes", "createDiscountCode", "Create a discount code")
            .calls(codes::create),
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
