use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::platform::db::json_column;
use crate::platform::input::text_enum;

text_enum! {
    pub enum Scope {
        ProductsRead = "products:read",
        ProductsWrite = "products:write",
        PoliciesRead = "policies:read",
        PoliciesWrite = "policies:write",
        LicensesRead = "licenses:read",
        LicensesWrite = "licenses:write",
        LicensesReissue = "licenses:reissue",
        MachinesRead = "machines:read",
        MachinesWrite = "machines:write",
        SubscriptionsRead = "subscriptions:read",
        SubscriptionsWrite = "subscriptions:write",
        CodesRead = "codes:read",
        CodesWrite = "codes:write",
        InvoicesRead = "invoices:read",
        InvoicesWrite = "invoices:write",
        InvoicesRefund = "invoices:refund",
        WebhooksRead = "webhooks:read",
        WebhooksWrite = "webhooks:write",
        WebhooksReplay = "webhooks:replay",
        MerchantProfilesRead = "merchant_profiles:read",
        MerchantProfilesWrite = "merchant_profiles:write",
        PaymentProvidersRead = "payment_providers:read",
        PaymentProvidersWrite = "payment_providers:write",
        MetricsRead = "metrics:read",
        AuditRead = "audit:read",
        AuditReview = "audit:review",
        ScopesGrant = "scopes:grant",
        ScopesRevoke = "scopes:revoke",
    }
}

impl Scope {
    pub fn is_for_admins_only(self) -> bool {
        matches!(self, Self::ScopesGrant | Self::ScopesRevoke)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Scopes(pub BTreeSet<Scope>);

json_column!(Scopes);

text_enum! {
    pub enum Role {
        ReadOnly = "read-only",
        LicenseIssuer = "license-issuer",
        Support = "support",
        MerchantOnboard = "merchant-onboard",
        FullAdmin = "full-admin",
    }
}

impl Role {
    /// Listed one by one, so that a new scope reaches no role by accident.
    pub fn scopes(self) -> impl Iterator<Item = Scope> {
        #[cfg_attr(
            not(test),
            expect(clippy::enum_glob_use, reason = "the lists read as a table")
        )]
        use Scope::*;

        const READ: &[Scope] = &[
            ProductsRead,
            PoliciesRead,
            LicensesRead,
            MachinesRead,
            SubscriptionsRead,
            CodesRead,
            InvoicesRead,
            WebhooksRead,
            MerchantProfilesRead,
            PaymentProvidersRead,
            MetricsRead,
            AuditRead,
        ];
        let beyond_reading: &[Scope] = match self {
            Self::ReadOnly => &[],
            Self::LicenseIssuer => &[LicensesWrite],
            Self::Support => &[LicensesWrite, SubscriptionsWrite, MachinesWrite],
            Self::MerchantOnboard => &[ProductsWrite, PoliciesWrite, LicensesWrite],
            Self::FullAdmin => &[
                ProductsWrite,
                PoliciesWrite,
                LicensesWrite,
                LicensesReissue,
                MachinesWrite,
                SubscriptionsWrite,
                CodesWrite,
                InvoicesWrite,
                InvoicesRefund,
                WebhooksWrite,
                WebhooksReplay,
                MerchantProfilesWrite,
                AuditReview,
            ],
        };
        READ.iter().chain(beyond_reading).copied()
    }
}
