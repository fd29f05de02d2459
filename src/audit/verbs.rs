//! Each action as the verb of a sentence, between who did it and what to.

use super::Action;

impl Action {
    pub fn verb(self) -> &'static str {
        match self {
            Self::AclSet => "changed the allow-lists in",
            Self::AdminCreate => "added",
            Self::AdminDelete => "removed",
            Self::AdminSetPassword => "set the password of",
            Self::AdminSetScopes => "changed the scopes of",
            Self::AdminSignIn => "signed in as",
            Self::AdminTotpEnable => "turned two-step sign-in on for",
            Self::AdminTotpDisable => "turned two-step sign-in off for",
            Self::ApiKeyCreate
            | Self::CodeCreate
            | Self::PolicyCreate
            | Self::ProductCreate
            | Self::ProfileCreate
            | Self::WebhookEndpointCreate => "created",
            Self::ApiKeyUpdate
            | Self::CodeUpdate
            | Self::LicenseUpdate
            | Self::PolicyUpdate
            | Self::ProductUpdate
            | Self::ProfileUpdate
            | Self::ReleaseAmend
            | Self::ReleaseUpdate
            | Self::SettingsUpdate
            | Self::WebhookEndpointUpdate => "changed",
            Self::ApiKeyRevoke | Self::LicenseRevoke => "revoked",
            Self::BackupCreate => "made",
            Self::CodeCreateMany => "made a batch of codes, starting with",
            Self::CodeDelete
            | Self::PolicyDelete
            | Self::ProductDelete
            | Self::ProfileDelete
            | Self::ReleaseDelete
            | Self::WebhookEndpointDelete => "deleted",
            Self::CustomerErase => "erased the buyer of",
            Self::DocumentIssue => "issued an invoice for",
            Self::HealingEnd => "ended",
            Self::Import => "ran",
            Self::ImportUndo => "undid",
            Self::IssuerKeyRotate | Self::MasterKeyRotate | Self::SecretKeyRotate => "rotated",
            Self::LicenseAllowTrial => "allowed another trial after",
            Self::LicenseIssueMany => "issued several licenses of",
            Self::LicenseReplaceKey => "replaced the key of",
            Self::LicenseIssue => "issued",
            Self::LicenseReassign => "changed the address of",
            Self::LicenseRecover => "recovered",
            Self::LicenseSendKey => "mailed the key of",
            Self::LicenseSuspend => "suspended",
            Self::LicenseUnsuspend => "lifted the suspension of",
            Self::LicenseChangeTier => "changed the tier of",
            Self::MachineDeactivate => "freed the seat of",
            Self::MailRetry | Self::WebhookDeliveryRetry => "retried",
            Self::MailTest => "tested",
            Self::OffsiteConfirm => "confirmed this server as the live one for",
            Self::OffsiteProve => "tried a restore from",
            Self::OffsiteReplaceKey => "replaced the recovery key of",
            Self::OffsiteSet => "set the destination of",
            Self::OffsiteStop => "stopped",
            Self::OrderAccept => "accepted the payment of",
            Self::OrderRefund => "refunded",
            Self::OrderSettle => "settled",
            Self::ProductAddPicture => "added a picture to",
            Self::ProductRemovePicture => "removed a picture from",
            Self::ProfileSetLogo => "changed the logo of",
            Self::ProviderConnectStart => "began to connect a provider to",
            Self::ProviderConnect => "connected a provider to",
            Self::ProviderConfirm => "confirmed the store of",
            Self::ProviderDisconnect => "disconnected a provider from",
            Self::ProviderEventReplay => "replayed",
            Self::ReleaseCreate => "drafted",
            Self::ReleaseDeleteFile => "removed a file from",
            Self::ReleasePublish => "published",
            Self::ReleaseSetKeys => "set the updaters’ keys of",
            Self::ReleaseUpload => "uploaded a file to",
            Self::ReleaseYank => "yanked",
            Self::ReviewAcknowledge => "acknowledged",
            Self::SubscriptionCancel => "cancelled",
            Self::SubscriptionCancelByBuyer => "recorded that its buyer cancelled",
            Self::SubscriptionReprice => "moved to the present price",
            Self::SubscriptionRepriceAll => "moved to the present price all subscribers of",
            Self::WebhookEndpointRotateSecret => "rotated the secret of",
        }
    }
}
