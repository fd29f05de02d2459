use crate::input::text_enum;

text_enum! {
    pub enum Action {
        ApiKeyCreate = "api_key.create",
        ApiKeyUpdate = "api_key.update",
        ApiKeyRevoke = "api_key.revoke",
        LicenseIssue = "license.issue",
        LicenseUpdate = "license.update",
        LicenseRevoke = "license.revoke",
        LicenseSuspend = "license.suspend",
        LicenseUnsuspend = "license.unsuspend",
        LicenseChangeTier = "license.change_tier",
        MachineDeactivate = "machine.deactivate",
        PolicyCreate = "policy.create",
        PolicyUpdate = "policy.update",
        PolicyDelete = "policy.delete",
        ProductCreate = "product.create",
        ProductUpdate = "product.update",
        ProductDelete = "product.delete",
        SettingsUpdate = "settings.update",
        WebhookEndpointCreate = "webhook_endpoint.create",
        WebhookEndpointUpdate = "webhook_endpoint.update",
        WebhookEndpointDelete = "webhook_endpoint.delete",
        WebhookDeliveryRetry = "webhook_delivery.retry",
    }
}
