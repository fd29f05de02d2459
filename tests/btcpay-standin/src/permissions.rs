//! Which permissions a version knows, and which include which.

use crate::world::World;

pub const PREFIX: &str = "btcpay.store.";

const IN_EVERY_VERSION: [&str; 11] = [
    "canmodifystoresettings",
    "canviewstoresettings",
    "cancreateinvoice",
    "canviewinvoices",
    "canmodifyinvoices",
    "webhooks.canmodifywebhooks",
    "cancreatenonapprovedpullpayments",
    "cancreatepullpayments",
    "canmanagepullpayments",
    "canmanagepayouts",
    "canuselightningnode",
];
const SINCE_2_4: [&str; 3] = ["canviewwallet", "canmanagewallets", "canmanagewallettransactions"];

/// A key can do only what its user may do on the store, whatever the consent page granted
/// (`Security/BuiltInPermissionScopeProvider.cs`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Owner,
    Manager,
    Employee,
}

impl Role {
    pub(crate) fn allows(self, needed: &str) -> bool {
        match self {
            Self::Owner => true,
            Self::Manager => !matches!(needed, "canviewwallet" | "canmodifystoresettings"),
            Self::Employee => matches!(
                needed,
                "cancreateinvoice" | "canviewinvoices" | "cancreatenonapprovedpullpayments"
            ),
        }
    }
}

pub fn is_known(world: &World, permission: &str) -> bool {
    permission.strip_prefix(PREFIX).map_or(permission == "unrestricted", |name| {
        IN_EVERY_VERSION.contains(&name) || (world.since(2, 4) && SINCE_2_4.contains(&name))
    })
}

/// `held` is a full name; `needed` has no prefix.
pub fn grants(held: &str, needed: &str, store_id: &str) -> bool {
    let (name, store) = held.split_once(':').unwrap_or((held, store_id));
    let included = match name.strip_prefix(PREFIX) {
        None => name == "unrestricted",
        Some(name) if name == needed => true,
        Some("canmodifystoresettings") => true,
        Some("canviewstoresettings") => needed == "canviewinvoices",
        Some("canmodifyinvoices") => matches!(needed, "canviewinvoices" | "cancreateinvoice"),
        Some("canmanagewallets") => needed == "canviewwallet",
        Some(_) => false,
    };
    included && store == store_id
}
