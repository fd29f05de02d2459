//! Every route. To add one, write its operation and give it a line in its area's list.

mod billing;
mod catalog;
mod customers;
mod governance;
mod licensing;
mod outbox;
mod public;
mod releases;

use serde::Serialize;
use utoipa::ToSchema;

use super::route::Route;

#[derive(Serialize, ToSchema)]
pub struct Health {
    pub ok: bool,
}

pub fn all() -> Vec<Route> {
    let areas = [
        public::for_apps,
        public::for_buyers,
        public::for_providers,
        catalog::products_and_tiers,
        catalog::presentation,
        catalog::discount_codes,
        licensing::licenses_and_machines,
        releases::for_sellers,
        releases::for_holders,
        billing::orders_and_subscriptions,
        customers::customers_and_documents,
        billing::providers,
        outbox::webhooks,
        outbox::mails,
        governance::access,
        governance::installation,
        governance::recovery,
    ];
    areas.into_iter().flat_map(|routes| routes()).collect()
}
