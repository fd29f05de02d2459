//! Where the link in an API key's 403 leads.

use super::prelude::*;
use crate::access::Scope;
use crate::access::api_keys::{self, ApiKey};
use crate::platform::error::Error;

async fn asked(visit: &Visit) -> Result<(ApiKey, Scope)> {
    let key = api_keys::get_by_hash(visit.permit().await?, visit.id()?).await?;
    let name = visit.values.filled("scope").unwrap_or(visit.query.text("scope"));
    let scope = Scope::named(name).filter(|scope| !scope.is_for_admins_only());
    Ok((key, scope.ok_or_else(|| Error::not_found("scope"))?))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let (key, scope) = asked(visit).await?;
    let path = format!("/admin/keys/{}", key.id);
    let products = key.products.as_ref().map(|it| it.0.iter().map(ToString::to_string));
    let facts = vec![
        ("Key", Cell::link(&key.label, &path)),
        ("Its role", Cell::code(key.role)),
        ("Its products", Cell::or(products.map(|it| it.collect::<Vec<_>>().join(", ")), "All")),
        ("Scope", Cell::code(scope)),
    ];
    let obstacle = (key.revoked_at.map(|_| "This key has been revoked."))
        .or(key.holds(scope).then_some("This key has that scope already."));
    let form = Form::new(&visit.path, "Grant this scope", [Field::hidden("scope", scope)]);
    Ok(Page::new("Grant a scope?")
        .lead(format_args!("The key can then {}", scope.allows()))
        .notice(obstacle)
        .narrow()
        .with("", Block::Facts(facts))
        .form_if(obstacle.is_none(), "", form.cancel(path)))
}

pub async fn grant(visit: &Visit) -> Result<Reply> {
    let (key, scope) = asked(visit).await?;
    api_keys::grant(visit.permit().await?, key.id, scope).await?;
    Ok(Reply::Done(format!("/admin/keys/{}", key.id), "Scope granted."))
}
