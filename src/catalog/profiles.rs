//! Merchant profiles: the name that buyers see, and whose providers take their money.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::pictures::{Pictures, pictures_where};
use crate::access::{Actor, Outcome, Permit, can};
use crate::audit::{Action, Target};
use crate::platform::app::{Db, Tx};
use crate::platform::clock::Time;
use crate::platform::db::{Done, Execute, Page, Select, columns, record};
use crate::platform::error::{Error, Result};
use crate::platform::id::ProfileId;
use crate::platform::input::{
    Email, HttpUrl, Name, NoFilter, Paging, Patch, PostalAddress, TaxRate, text_type, tidy,
};
use crate::platform::money::{ProviderKind, ProviderKinds};

text_type! {
    /// Always `#rrggbb`, so it is safe in a stylesheet.
    Color, color, {"type": "string", "pattern": "^#[0-9A-Fa-f]{6}$"}
}

fn color(text: &str) -> Result<String, String> {
    let digits = tidy(text).trim_start_matches('#').to_ascii_lowercase();
    if digits.len() != 6 || !digits.chars().all(|c| c.is_ascii_hexdigit()) {
        return Err("must be six hex digits, such as #1a73e8".into());
    }
    Ok(format!("#{digits}"))
}

record! {
    #[derive(Debug, Clone, Serialize, ToSchema)]
    pub struct Profile in "merchant_profiles" {
        pub id: ProfileId,
        pub name: Name =
            "coalesce(name, (SELECT value FROM settings WHERE name = 'operator_name'), 'Keysat')",
        pub legal_name: Option<Name>,
        pub support_url: Option<HttpUrl>,
        pub support_email: Option<Email>,
        pub brand_color: Option<Color>,
        /// Its logo, if it has one.
        pub pictures: Pictures = pictures_where!("merchant_profile_id = merchant_profiles.id"),
        pub terms_url: Option<HttpUrl>,
        pub refund_policy_url: Option<HttpUrl>,
        pub privacy_url: Option<HttpUrl>,
        /// This and the next three go on invoices.
        pub legal_address: Option<PostalAddress>,
        pub tax_number: Option<Name>,
        /// Such as VAT.
        pub tax_name: Option<Name>,
        /// Included in every price.
        pub tax_rate: Option<TaxRate>,
        /// Offered as a link once an order is paid.
        pub post_purchase_redirect_url: Option<HttpUrl>,
        pub is_default: bool,
        /// The connected providers, in the order in which they are tried.
        pub providers: ProviderKinds =
            "(SELECT json_group_array(kind ORDER BY position) FROM connections
              WHERE merchant_profile_id = merchant_profiles.id AND retired_at IS NULL)",
        pub created_at: Time,
    }
}

impl Profile {
    pub fn default_one(db: &Db<'_>) -> Result<Self> {
        Select::all().only("is_default").one(db, "default merchant profile")
    }

    pub fn load(db: &Db<'_>, id: ProfileId) -> Result<Self> {
        Select::all().with("id = ?", id).one(db, "merchant profile")
    }

    pub fn named_or_default(db: &Db<'_>, id: Option<ProfileId>) -> Result<Self> {
        id.map_or_else(|| Self::default_one(db), |id| Self::load(db, id))
    }

    fn shown_to(mut self, actor: &Actor) -> Self {
        self.providers.0.retain(|kind| actor.providers().allows(kind));
        self
    }

    pub(super) fn changed(db: &Db<'_>, actor: &Actor, id: ProfileId) -> Result<Outcome<Self>> {
        Ok(Outcome::Changed(
            Target::new("merchant_profile", id),
            Self::load(db, id)?.shown_to(actor),
        ))
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"name": "Example Software", "brand_color": "#1a73e8"})))]
pub struct NewProfile {
    pub name: Name,
    pub legal_name: Option<Name>,
    pub support_url: Option<HttpUrl>,
    pub support_email: Option<Email>,
    pub brand_color: Option<Color>,
    pub terms_url: Option<HttpUrl>,
    pub refund_policy_url: Option<HttpUrl>,
    pub privacy_url: Option<HttpUrl>,
    /// This and the next three go on invoices.
    pub legal_address: Option<PostalAddress>,
    pub tax_number: Option<Name>,
    /// Such as VAT.
    pub tax_name: Option<Name>,
    /// Included in every price.
    pub tax_rate: Option<TaxRate>,
    /// Master only.
    pub post_purchase_redirect_url: Option<HttpUrl>,
}

impl NewProfile {
    pub fn named(name: Name) -> Self {
        Self {
            name,
            legal_name: None,
            support_url: None,
            support_email: None,
            brand_color: None,
            terms_url: None,
            refund_policy_url: None,
            privacy_url: None,
            legal_address: None,
            tax_number: None,
            tax_name: None,
            tax_rate: None,
            post_purchase_redirect_url: None,
        }
    }
}

/// Null clears a field that can be empty.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, default)]
#[schema(examples(json!({"support_email": "help@example.com"})))]
pub struct ProfileEdit {
    pub name: Option<Name>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Name>)]
    pub legal_name: Patch<Name>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<HttpUrl>)]
    pub support_url: Patch<HttpUrl>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Email>)]
    pub support_email: Patch<Email>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Color>)]
    pub brand_color: Patch<Color>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<HttpUrl>)]
    pub terms_url: Patch<HttpUrl>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<HttpUrl>)]
    pub refund_policy_url: Patch<HttpUrl>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<HttpUrl>)]
    pub privacy_url: Patch<HttpUrl>,
    /// This and the next three go on invoices.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<PostalAddress>)]
    pub legal_address: Patch<PostalAddress>,
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Name>)]
    pub tax_number: Patch<Name>,
    /// Such as VAT.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<Name>)]
    pub tax_name: Patch<Name>,
    /// Included in every price.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<TaxRate>)]
    pub tax_rate: Patch<TaxRate>,
    /// Master only, as are the fields below.
    #[serde(skip_serializing_if = "Patch::is_keep")]
    #[schema(value_type = Option<HttpUrl>)]
    pub post_purchase_redirect_url: Patch<HttpUrl>,
    /// New products go under the default profile. Existing ones stay where they are.
    pub is_default: Option<bool>,
    /// The connected providers in a new order.
    pub providers: Option<Vec<ProviderKind>>,
}

pub async fn list(
    permit: Permit<can::ReadProfiles>,
    _: NoFilter,
    paging: Paging,
) -> Result<Page<Profile>> {
    permit
        .read(move |db, actor| {
            Ok(Select::<Profile>::all().page(db, paging)?.map(|profile| profile.shown_to(actor)))
        })
        .await
}

pub async fn get(permit: Permit<can::ReadProfiles>, id: ProfileId) -> Result<Profile> {
    permit.read(move |db, actor| Ok(Profile::load(db, id)?.shown_to(actor))).await
}

pub async fn create(permit: Permit<can::WriteProfiles>, new: NewProfile) -> Result<Profile> {
    permit
        .write(Action::ProfileCreate, new, |tx, actor, new| {
            if new.post_purchase_redirect_url.is_some() {
                actor.require_master("redirecting buyers")?;
            }
            let id = ProfileId::random();
            tx.insert(
                "merchant_profiles",
                columns![new =>
                    name, legal_name, support_url, support_email, brand_color,
                    post_purchase_redirect_url, terms_url, refund_policy_url, privacy_url,
                    legal_address, tax_number, tax_name, tax_rate,
                    id: id,
                    created_at: tx.now,
                ],
            )?;
            Profile::changed(tx, actor, id)
        })
        .await
}

pub async fn edit(
    permit: Permit<can::WriteProfiles>,
    id: ProfileId,
    edit: ProfileEdit,
) -> Result<Profile> {
    permit
        .write(Action::ProfileUpdate, edit, move |tx, actor, edit| {
            let mut profile = Profile::load(tx, id)?;
            let redirect = profile.post_purchase_redirect_url.clone();
            edit.legal_name.apply(&mut profile.legal_name);
            edit.support_url.apply(&mut profile.support_url);
            edit.support_email.apply(&mut profile.support_email);
            edit.brand_color.apply(&mut profile.brand_color);
            edit.terms_url.apply(&mut profile.terms_url);
            edit.refund_policy_url.apply(&mut profile.refund_policy_url);
            edit.privacy_url.apply(&mut profile.privacy_url);
            edit.legal_address.apply(&mut profile.legal_address);
            edit.tax_number.apply(&mut profile.tax_number);
            edit.tax_name.apply(&mut profile.tax_name);
            edit.tax_rate.apply(&mut profile.tax_rate);
            edit.post_purchase_redirect_url.apply(&mut profile.post_purchase_redirect_url);
            if profile.post_purchase_redirect_url != redirect {
                actor.require_master("redirecting buyers")?;
            }
            if let Some(order) = edit.providers {
                actor.require_master("reordering providers")?;
                reorder_providers(tx, &profile, &order)?;
            }
            if edit.is_default.is_some_and(|wanted| wanted != profile.is_default) {
                actor.require_master("changing the default profile")?;
                if profile.is_default {
                    return Err(Error::invalid(
                        "is_default",
                        "make another profile the default instead",
                    ));
                }
                tx.run("UPDATE merchant_profiles SET is_default = 0", [])?;
                profile.is_default = true;
            }
            if let Some(name) = edit.name {
                tx.update("merchant_profiles", id, columns![name])?;
            }
            tx.update(
                "merchant_profiles",
                id,
                columns![profile =>
                    legal_name, support_url, support_email, brand_color,
                    post_purchase_redirect_url, is_default, terms_url, refund_policy_url,
                    privacy_url, legal_address, tax_number, tax_name, tax_rate,
                ],
            )?;
            Profile::changed(tx, actor, id)
        })
        .await
}

pub async fn delete(permit: Permit<can::WriteProfiles>, id: ProfileId) -> Result<Done> {
    permit
        .write(Action::ProfileDelete, (), move |tx, _, ()| {
            let profile = Profile::load(tx, id)?;
            let has_products = tx.value(
                "SELECT EXISTS (SELECT 1 FROM products WHERE merchant_profile_id = ?)",
                [id],
            )?;
            if profile.is_default || !profile.providers.0.is_empty() || has_products {
                return Err(Error::conflict(
                    "a profile that is the default, or has products or providers, cannot be \
                     deleted",
                ));
            }
            Ok(Outcome::Changed(
                Target::new("merchant_profile", id),
                tx.delete("merchant_profiles", id)?,
            ))
        })
        .await
}

fn reorder_providers(tx: &Tx<'_>, profile: &Profile, order: &[ProviderKind]) -> Result<()> {
    let connected = &profile.providers.0;
    if order.len() != connected.len() || !connected.iter().all(|kind| order.contains(kind)) {
        return Err(Error::invalid("providers", "must list each connected provider once"));
    }
    for (position, kind) in (0_i64..).zip(order) {
        let sql = "UPDATE connections SET position = ? WHERE merchant_profile_id = ? AND kind = ?";
        tx.run(sql, rusqlite::params![position, profile.id, kind])?;
    }
    Ok(())
}
