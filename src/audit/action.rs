use crate::platform::input::text_enum;

text_enum! {
    pub enum Action {
        AclSet = "acl.set",
        AdminCreate = "admin.create",
        AdminDelete = "admin.delete",
        AdminSetPassword = "admin.set_password",
        AdminSetScopes = "admin.set_scopes",
        AdminSignIn = "admin.sign_in",
        AdminTotpEnable = "admin.totp_enable",
        AdminTotpDisable = "admin.totp_disable",
        ApiKeyCreate = "api_key.create",
        ApiKeyUpdate = "api_key.update",
        ApiKeyRevoke = "api_key.revoke",
        BackupCreate = "backup.create",
        CodeCreate = "discount_code.create",
        CodeCreateMany = "discount_code.create_many",
        CodeUpdate = "discount_code.update",
        CodeDelete = "discount_code.delete",
        CustomerErase = "customer.erase",
        DocumentIssue = "document.issue",
        HealingEnd = "healing.end",
        Import = "import",
        ImportUndo = "import.undo",
        IssuerKeyRotate = "issuer_key.rotate",
        LicenseAllowTrial = "license.allow_trial",
        LicenseIssueMany = "license.issue_many",
        LicenseReplaceKey = "license.replace_key",
        LicenseIssue = "license.issue",
        LicenseUpdate = "license.update",
        /// An edit that names the buyer's e-mail address, which can recover the key.
        LicenseReassign = "license.reassign",
        /// Made again or extended, from a key or an order that a restore had lost.
        LicenseRecover = "license.recover",
        LicenseRevoke = "license.revoke",
        LicenseSendKey = "license.send_key",
        LicenseSuspend = "license.suspend",
        LicenseUnsuspend = "license.unsuspend",
        LicenseChangeTier = "license.change_tier",
        MachineDeactivate = "machine.deactivate",
        MailRetry = "mail.retry",
        MailTest = "mail.test",
        MasterKeyRotate = "master_key.rotate",
        OffsiteConfirm = "offsite.confirm",
        OffsiteProve = "offsite.prove",
        OffsiteReplaceKey = "offsite.replace_key",
        OffsiteSet = "offsite.set",
        OffsiteStop = "offsite.stop",
        OrderAccept = "order.accept",
        OrderRefund = "order.refund",
        OrderSettle = "order.settle",
        PolicyCreate = "policy.create",
        PolicyUpdate = "policy.update",
        PolicyDelete = "policy.delete",
        ProductAddPicture = "product.add_picture",
        ProductRemovePicture = "product.remove_picture",
        ProductCreate = "product.create",
        ProductUpdate = "product.update",
        ProductDelete = "product.delete",
        ProfileCreate = "merchant_profile.create",
        ProfileUpdate = "merchant_profile.update",
        ProfileSetLogo = "merchant_profile.set_logo",
        ProfileDelete = "merchant_profile.delete",
        ProviderConnectStart = "provider.connect_start",
        ProviderConnect = "provider.connect",
        ProviderConfirm = "provider.confirm",
        ProviderDisconnect = "provider.disconnect",
        ProviderEventReplay = "provider_event.replay",
        /// An edit of a release that is no longer a draft.
        ReleaseAmend = "release.amend",
        ReleaseCreate = "release.create",
        ReleaseDelete = "release.delete",
        ReleaseDeleteFile = "release.delete_file",
        ReleasePublish = "release.publish",
        ReleaseSetKeys = "release.set_keys",
        ReleaseUpdate = "release.update",
        ReleaseUpload = "release.upload",
        ReleaseYank = "release.yank",
        ReviewAcknowledge = "review.acknowledge",
        SecretKeyRotate = "secret_key.rotate",
        SettingsUpdate = "settings.update",
        SubscriptionCancel = "subscription.cancel",
        SubscriptionCancelByBuyer = "subscription.cancel_by_buyer",
        SubscriptionReprice = "subscription.reprice",
        SubscriptionRepriceAll = "subscription.reprice_all",
        WebhookEndpointCreate = "webhook_endpoint.create",
        WebhookEndpointUpdate = "webhook_endpoint.update",
        WebhookEndpointDelete = "webhook_endpoint.delete",
        WebhookEndpointRotateSecret = "webhook_endpoint.rotate_secret",
        WebhookDeliveryRetry = "webhook_delivery.retry",
    }
}

impl Action {
    pub fn is_bulk(self) -> bool {
        matches!(
            self,
            Self::CodeCreateMany
                | Self::CustomerErase
                | Self::Import
                | Self::ImportUndo
                | Self::LicenseIssueMany
                | Self::SubscriptionRepriceAll
        )
    }

    /// These hand out rights, keys or code, or bear on where money goes, so they are reviewed.
    pub fn is_high_impact(self) -> bool {
        matches!(
            self,
            Self::AclSet
                | Self::AdminCreate
                | Self::AdminDelete
                | Self::AdminSetPassword
                | Self::AdminSetScopes
                | Self::AdminTotpDisable
                | Self::ApiKeyCreate
                | Self::ApiKeyUpdate
                | Self::ApiKeyRevoke
                | Self::CustomerErase
                | Self::LicenseReassign
                | Self::LicenseRecover
                | Self::LicenseReplaceKey
                | Self::OffsiteConfirm
                | Self::OffsiteReplaceKey
                | Self::OffsiteSet
                | Self::OffsiteStop
                | Self::IssuerKeyRotate
                | Self::OrderRefund
                | Self::ReleaseAmend
                | Self::ReleasePublish
                | Self::ReleaseSetKeys
                | Self::SubscriptionCancel
                | Self::SubscriptionReprice
                | Self::SubscriptionRepriceAll
                | Self::MasterKeyRotate
                | Self::SecretKeyRotate
                | Self::ProviderConnect
                | Self::ProviderConfirm
                | Self::ProviderDisconnect
                | Self::ProviderEventReplay
        )
    }
}
