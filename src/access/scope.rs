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
        ReleasesRead = "releases:read",
        ReleasesWrite = "releases:write",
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

    /// No role has these, and only the master hands them out.
    pub fn is_given_by_master_only(self) -> bool {
        matches!(self, Self::PaymentProvidersWrite | Self::ReleasesWrite)
    }

    /// For the owner to read before granting it. It follows "The key can then".
    pub fn allows(self) -> &'static str {
        match self {
            Self::ProductsRead => "see products.",
            Self::ProductsWrite => "make, edit and delete products, and set their prices.",
            Self::PoliciesRead => "see tiers.",
            Self::PoliciesWrite => "make, edit and delete tiers, and set their prices and terms.",
            Self::LicensesRead => "see licenses, with buyers’ addresses but without keys.",
            Self::LicensesWrite => {
                "give licenses away, change their terms, and suspend or revoke anybody’s."
            }
            Self::LicensesReissue => {
                "replace a buyer’s key or address, and so take any license for itself."
            }
            Self::MachinesRead => "see buyers’ machines and their names.",
            Self::MachinesWrite => "free any machine’s seat.",
            Self::SubscriptionsRead => "see subscriptions and their renewal links.",
            Self::SubscriptionsWrite => "cancel subscriptions, and move them to today’s price.",
            Self::CodesRead => "see discount codes, which it could then use or pass on.",
            Self::CodesWrite => "make and edit discount codes, even ones that make a product free.",
            Self::InvoicesRead => "see orders, buyers’ addresses and the sales report.",
            Self::InvoicesWrite => "accept a short or late payment as enough.",
            Self::InvoicesRefund => {
                "offer buyers refunds, which can end their licenses. It cannot say where the \
                 money goes."
            }
            Self::ReleasesRead => "see releases and drafts, but not download their files.",
            Self::ReleasesWrite => {
                "publish software, and so run any code on the machine of every buyer who updates."
            }
            Self::WebhooksRead => "see webhook endpoints and events, with buyers’ details.",
            Self::WebhooksWrite => "have events, with buyers’ details, sent to any address.",
            Self::WebhooksReplay => "have an order checked again with its payment provider.",
            Self::MerchantProfilesRead => "see merchant profiles.",
            Self::MerchantProfilesWrite => {
                "change the seller’s name, contacts and links that buyers see."
            }
            Self::PaymentProvidersRead => "see which stores are connected, and their health.",
            Self::PaymentProvidersWrite => {
                "choose which BTCPay store is paid, but only in sandbox mode and only a test store."
            }
            Self::MetricsRead => "see the server’s metrics.",
            Self::AuditRead => "read the audit log and the review queue.",
            Self::AuditReview => "mark others’ actions in the review queue as reviewed.",
            Self::ScopesGrant => "give other admins scopes.",
            Self::ScopesRevoke => "take scopes from other admins.",
        }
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
            ReleasesRead,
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
