use serde::Deserialize;
use serde_json::Value;

use super::prelude::*;
use crate::access::admins::Lists;
use crate::access::api_keys::{self, ApiKey, ApiKeyEdit, NewApiKey};
use crate::access::{AllowList, ProductSlugs, Role, Scope, Scopes};
use crate::catalog::products::{self, ProductFilter};
use crate::platform::id::ApiKeyId;
use crate::platform::input::Name;
use crate::platform::money::ProviderKind;
use crate::platform::secrets::Secret;

pub const SCOPE_WARNING: &str = "Careful: payment_providers:write lets its holder choose which \
                                    BTCPay store is paid. It works only in sandbox mode, and only \
                                    for a test store. releases:write lets its holder run any \
                                    code on every buyer’s machine.";

fn state(visit: &Visit, key: &ApiKey) -> Cell {
    Cell::status(match key {
        _ if key.revoked_at.is_some() => "revoked",
        _ if key.is_expired(visit.app.clock.now()) => "expired",
        _ => "active",
    })
}

/// Allow-lists, for keys and admins alike. Limiting is the unticked state, so a lost field cannot
/// widen one.
pub async fn list_fields(
    visit: &Visit,
    allowed: Option<&ProductSlugs>,
    providers: &AllowList<ProviderKind>,
) -> Result<[Field; 4]> {
    let all =
        products::list(visit.permit().await?, ProductFilter::default(), everything()).await?.items;
    Ok([
        Field::switch("all_products", "Every product, future ones too", allowed.is_none())
            .goes_with("products"),
        Field::checkboxes(
            "products",
            "Or only these products",
            all.iter().map(|product| &product.slug),
        )
        .values(allowed.iter().flat_map(|slugs| &slugs.0)),
        Field::switch("all_providers", "Every provider", !providers.is_limited())
            .goes_with("providers"),
        Field::checkboxes("providers", "Or only these providers", ProviderKind::ALL)
            .values(providers.0.iter().flatten()),
    ])
}

/// Ticking single items limits the list, even if "every" was left ticked.
pub fn list_input(visit: &Visit) -> Result<Lists> {
    let values = &visit.values;
    let is_limited = |name, all| !values.all(name).is_empty() || !values.is_on(all);
    Ok(Lists {
        products: (is_limited("products", "all_products").then(|| values.ticked("products")))
            .transpose()?,
        providers: (is_limited("providers", "all_providers").then(|| values.ticked("providers")))
            .transpose()?,
    })
}

async fn fields(visit: &Visit, key: Option<&ApiKey>) -> Result<Vec<Field>> {
    let extra = Scope::ALL.iter().filter(|scope| {
        !scope.is_for_admins_only() && !Role::ReadOnly.scopes().any(|held| held == **scope)
    });
    let mut fields = vec![
        Field::text("label", "Label")
            .values(key.map(|it| &it.label))
            .required()
            .hint("Who or what uses it."),
        Field::select("role", "Role", Role::ALL.iter().map(|role| (role, role)))
            .values(key.map(|it| it.role))
            .hint("Every role can read. merchant-onboard can set up a shop."),
        Field::date("expires_at", "Expires", key.and_then(|it| it.expires_at))
            .hint("Empty is never."),
        Field::checkboxes("scopes", "Extra scopes", extra)
            .values(key.into_iter().flat_map(|it| &it.scopes.0))
            .warning(SCOPE_WARNING),
    ];
    let providers = key.map_or(AllowList::ALL, |it| it.providers.clone());
    fields.extend(list_fields(visit, key.and_then(|it| it.products.as_ref()), &providers).await?);
    Ok(fields)
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let page = api_keys::list(visit.permit().await?, NoFilter {}, visit.paging()).await?;
    let rows = page.items.iter().map(|key| {
        [
            Cell::link(&key.label, format_args!("/admin/keys/{}", key.id)),
            Cell::code(key.role),
            state(visit, key),
            Cell::time(key.last_used_at),
        ]
    });
    let table = Table::of(
        ["Key", "Role", "Status", "Last used"],
        "No keys yet. Give each agent or script its own, with no more rights than it needs.",
        rows,
    );
    Ok(Page::new("API keys")
        .action(true, Cell::Go("New key", "/admin/keys/new".into()))
        .with("", table.paged(visit, &page)))
}

pub async fn new(visit: &Visit) -> Result<Page> {
    visit.permit::<can::Govern>().await?;
    let form = Form::new("/admin/keys/new", "Create key", fields(visit, None).await?)
        .cancel("/admin/keys");
    Ok(Page::new("New API key").with("", Block::Form(form)))
}

pub async fn create(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let Lists { products, providers } = list_input(visit)?;
    let new = NewApiKey {
        label: values.get("label")?,
        role: values.get("role")?,
        scopes: values.ticked("scopes")?,
        products,
        providers: providers.map(FromIterator::from_iter),
        expires_at: values.date("expires_at", None)?,
    };
    let minted = api_keys::create(permit, new).await?;
    Ok(show_token(minted.key.id, &minted.key.label, &minted.token))
}

fn show_token(id: ApiKeyId, label: &str, token: &Secret) -> Reply {
    Reply::secret("Key created", label, token, Cell::Go("Open key", format!("/admin/keys/{id}")))
}

/// What is needed of the stored answer.
#[derive(Deserialize)]
struct Minted {
    id: ApiKeyId,
    label: String,
    token: Secret,
}

pub async fn again(visit: &Visit, minted: Value) -> Result<Reply> {
    let Minted { id, label, token } = serde_json::from_value(minted)?;
    api_keys::check_may_show_again(visit.permit().await?, id).await?;
    Ok(show_token(id, &label, &token))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let key = api_keys::get(visit.permit().await?, visit.id()?).await?;
    let (path, live) = (format!("/admin/keys/{}", key.id), key.revoked_at.is_none());
    let activity =
        Cell::link("In the audit log", format_args!("/admin/audit?actor_hash={}", key.actor_hash));
    let form = Form::new(&path, "Save key", fields(visit, Some(&key)).await?);
    Ok(Page::new(&key.label)
        .action(true, state(visit, &key))
        .action(live, Cell::Post("Revoke", format!("{path}/revoke")))
        .with(
            "",
            Block::Facts(vec![
                ("Made", Cell::time(key.created_at)),
                ("Last used", Cell::time(key.last_used_at)),
                ("Activity", activity),
            ]),
        )
        .form_if(live, "Rights", form.editing(Rows::one::<ApiKey>(key.id))))
}

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let key = api_keys::get(visit.permit().await?, visit.id()?).await?;
    let (values, Lists { products, providers }) = (&visit.values, list_input(visit)?);
    let edit = ApiKeyEdit {
        label: visit.changed("label", values.get::<Name>("label")?),
        role: visit.changed("role", values.get::<Role>("role")?),
        scopes: visit.changed("scopes", values.ticked::<Scopes>("scopes")?),
        products: visit.changed("products", products),
        providers: visit.changed("providers", providers),
        expires_at: visit.changed("expires_at", values.date("expires_at", key.expires_at)?),
    };
    api_keys::edit(visit.permit().await?, key.id, edit).await?;
    Ok(Reply::Done(visit.path.clone(), "Key saved."))
}

pub async fn revoke(visit: &Visit) -> Result<Reply> {
    api_keys::revoke(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done("/admin/keys".into(), "Key revoked."))
}
