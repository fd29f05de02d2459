//! What operations ask of their caller, as types: `Permit<can::WriteProducts>`.

use super::actor::MASTER;
use super::{Actor, Scope};
use crate::platform::error::Result;

#[derive(Debug, Clone, Copy)]
pub enum Requirement {
    Authenticated,
    Holds(Scope),
    /// The scope, and no product allow-list: the operation reaches beyond any one product.
    HoldsForAllProducts(Scope),
    GrantsOrRevokes,
    MasterOnly,
}

impl Requirement {
    pub fn check(self, actor: &Actor) -> Result<()> {
        match self {
            Self::Authenticated => Ok(()),
            Self::Holds(scope) => actor.require(scope, "this"),
            Self::HoldsForAllProducts(scope) => {
                actor.require(scope, "this").and_then(|()| actor.require_all_products())
            }
            Self::GrantsOrRevokes if actor.has(Scope::ScopesRevoke) => Ok(()),
            Self::GrantsOrRevokes => actor.require(Scope::ScopesGrant, "this"),
            Self::MasterOnly => actor.require_master("this"),
        }
    }

    /// The scope's name in the audit log and the OpenAPI document.
    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::Authenticated => None,
            Self::Holds(scope) | Self::HoldsForAllProducts(scope) => Some(scope.as_str()),
            Self::GrantsOrRevokes => Some("scopes:grant or scopes:revoke"),
            Self::MasterOnly => Some(MASTER),
        }
    }
}

pub trait Need: Send + Sync + 'static {
    const REQUIREMENT: Requirement;
}

macro_rules! needs {
    ($($name:ident: $requirement:ident $(($scope:ident))?,)*) => {$(
        pub struct $name;

        impl Need for $name {
            const REQUIREMENT: Requirement = Requirement::$requirement $((Scope::$scope))?;
        }
    )*};
}

needs! {
    Enter: Authenticated,
    Govern: MasterOnly,
    ManageScopes: GrantsOrRevokes,
    ReadProducts: Holds(ProductsRead),
    WriteProducts: Holds(ProductsWrite),
    CreateProducts: HoldsForAllProducts(ProductsWrite),
    ReadTiers: Holds(PoliciesRead),
    WriteTiers: Holds(PoliciesWrite),
    ReadLicenses: Holds(LicensesRead),
    WriteLicenses: Holds(LicensesWrite),
    ReissueLicenses: Holds(LicensesReissue),
    ReadMachines: Holds(MachinesRead),
    WriteMachines: Holds(MachinesWrite),
    ReadReleases: Holds(ReleasesRead),
    WriteReleases: Holds(ReleasesWrite),
    ReadWebhooks: HoldsForAllProducts(WebhooksRead),
    WriteWebhooks: HoldsForAllProducts(WebhooksWrite),
    ReadOrders: Holds(InvoicesRead),
    WriteOrders: Holds(InvoicesWrite),
    RefundOrders: Holds(InvoicesRefund),
    ReadCodes: Holds(CodesRead),
    WriteCodes: Holds(CodesWrite),
    ReadSubscriptions: Holds(SubscriptionsRead),
    WriteSubscriptions: Holds(SubscriptionsWrite),
    ReadProfiles: Holds(MerchantProfilesRead),
    WriteProfiles: HoldsForAllProducts(MerchantProfilesWrite),
    ReadProviders: Holds(PaymentProvidersRead),
    WriteProviders: HoldsForAllProducts(PaymentProvidersWrite),
    ReadProviderEvents: Holds(WebhooksRead),
    ReplayProviderEvents: Holds(WebhooksReplay),
    ReadMetrics: HoldsForAllProducts(MetricsRead),
    ReadAudit: Holds(AuditRead),
    ReviewAudit: Holds(AuditReview),
}
