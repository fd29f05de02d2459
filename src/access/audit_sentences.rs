//! Audit rows as sentences. Names are looked up when a row is read, so an erased buyer has none.

use serde_json::Value;

use super::{Actor, Scope};
use crate::audit::{Act, Action, ActorKind, Verdict};
use crate::platform::app::Db;
use crate::platform::db::Execute;
use crate::platform::error::Result;
use crate::platform::format;

/// For a kind of target: the scope that shows what is private of it, and a query for its name and
/// its page. `?2` is whether the reader holds that scope.
fn look_up(kind: &str) -> Option<(Option<Scope>, &'static str)> {
    Some(match kind {
        "product" => (None, "SELECT name, 'products/' || id FROM products WHERE id = ?1 AND ?2"),
        "policy" => (
            None,
            "SELECT 'the tier ' || it.name || ' of ' || products.name, 'tiers/' || it.id
             FROM policies AS it JOIN products ON products.id = product_id WHERE it.id = ?1 AND ?2",
        ),
        "license" => (
            Some(Scope::LicensesRead),
            "SELECT 'the ' || name || ' license '
                 || coalesce('of ' || iif(?2, buyer_email, NULL), substr(it.id, -8)),
                 'licenses/' || it.id
             FROM licenses AS it JOIN products ON products.id = product_id WHERE it.id = ?1",
        ),
        "subscription" => (
            Some(Scope::SubscriptionsRead),
            "SELECT 'the ' || name || ' subscription '
                 || coalesce('of ' || iif(?2, buyer_email, NULL), substr(it.id, -8)),
                 'licenses/' || license_id
             FROM subscriptions AS it JOIN licenses ON licenses.id = license_id
             JOIN products ON products.id = it.product_id WHERE it.id = ?1",
        ),
        "machine" => (
            Some(Scope::MachinesRead),
            "SELECT coalesce(iif(?2, hostname, NULL), 'a machine') || ' on a license of ' || name,
                 'licenses/' || license_id
             FROM machines AS it JOIN products ON products.id = product_id WHERE it.id = ?1",
        ),
        "order" => (
            Some(Scope::InvoicesRead),
            "SELECT 'the ' || name || ' order '
                 || coalesce('of ' || iif(?2, buyer_email, NULL), substr(it.id, -8)),
                 'orders/' || it.id
             FROM orders AS it JOIN products ON products.id = product_id WHERE it.id = ?1",
        ),
        "release" => (
            None,
            "SELECT name || ' ' || version, 'releases/' || it.id
             FROM releases AS it JOIN products ON products.id = product_id WHERE it.id = ?1 AND ?2",
        ),
        "discount_code" => (
            Some(Scope::CodesWrite),
            "SELECT iif(?2, 'the code ' || code, 'a discount code'), 'codes/' || id
             FROM discount_codes WHERE id = ?1",
        ),
        "api_key" => (
            None,
            "SELECT 'the API key “' || label || '”', 'keys/' || id FROM api_keys
             WHERE id = ?1 AND ?2",
        ),
        "admin" => (
            None,
            "SELECT 'the admin “' || name || '”', 'scopes/' || id FROM admins WHERE id = ?1 AND ?2",
        ),
        "merchant_profile" => (
            None,
            "SELECT coalesce('the profile ' || name, 'the shop’s profile'), 'providers/' || id
             FROM merchant_profiles WHERE id = ?1 AND ?2",
        ),
        "webhook_endpoint" => (
            None,
            "SELECT 'the webhook endpoint ' || substr(id, -8), 'webhooks/' || id
             FROM webhook_endpoints WHERE id = ?1 AND ?2",
        ),
        _ => return None,
    })
}

/// What is gone, or has no name.
fn unnamed(kind: &str, id: &str) -> String {
    match (kind, id) {
        ("setting", "offsite") => "the off-site copy".into(),
        ("setting", name) => format!("the setting “{}”", name.replace('_', " ")),
        ("backup", _) => "a backup".into(),
        ("import", _) => "an import".into(),
        ("issuer_key", _) => "the signing key".into(),
        ("key_file", name) => name.into(),
        _ => {
            let kind = kind.replace("policy", "tier").replace('_', " ");
            format!("the {kind} {}", if id.len() >= 36 { format::short_id(id) } else { id.into() })
        }
    }
}

fn subject(act: &Act) -> String {
    match act.actor_kind {
        ActorKind::Master => "The master key".into(),
        ActorKind::ApiKey => format!("The API key “{}”", act.actor_label),
        ActorKind::Owner => "The owner".into(),
        ActorKind::Admin => act.actor_label.clone(),
        ActorKind::CommandLine => "The command line".into(),
        ActorKind::System => "Keysat".into(),
    }
}

pub(super) fn tell(db: &Db<'_>, reader: &Actor, act: &mut Act) -> Result<()> {
    let subject = subject(act);
    let verb = match Action::named(&act.action) {
        _ if act.result == Verdict::Denied => {
            let details: Value = serde_json::from_str(&act.details).unwrap_or_default();
            let why = details["refusal"].as_str().map(|why| format!(": {why}")).unwrap_or_default();
            act.summary = format!("{subject} was refused {}{why}", act.action);
            return Ok(());
        }
        Some(Action::AdminSignIn) => {
            act.summary = format!("{subject} signed in");
            return Ok(());
        }
        action => action.map_or(act.action.as_str(), |action| action.verb()),
    };
    if let Some((kind, id)) = act.target_kind.as_deref().zip(act.target_id.as_deref()) {
        let found = look_up(kind).map(|(scope, sql)| {
            db.rows(sql, (id, scope.is_none_or(|it| reader.has(it))), |row| row.try_into())
        });
        let found: Option<(String, String)> = found.transpose()?.and_then(|mut rows| rows.pop());
        act.page = found.as_ref().map(|(_, page)| format!("/admin/{page}"));
        act.mention = found.map_or_else(|| unnamed(kind, id), |(name, _)| name);
    }
    act.summary = format!("{subject} {verb} {}", act.mention);
    Ok(())
}
