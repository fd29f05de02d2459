//! Licenses, their machines and their subscriptions. Whatever validated there validates here.

use super::Import;
use super::catalog::entitlements;
use super::row::{End, Row};
use crate::billing::subscriptions::{self, SubscriptionStatus};
use crate::catalog::{Plan, Product, Tier};
use crate::licensing::licenses::Status;
use crate::licensing::{License, activity};
use crate::platform::clock::Time;
use crate::platform::db::{Execute, Select, columns};
use crate::platform::error::Result;
use crate::platform::id::{LicenseId, MachineId, SubscriptionId};
use crate::platform::input::{Days, Email, Npub, Prose, Seats, Seconds};
use crate::platform::license_key::FingerprintHash;

/// The original takes any text as an expiry. Where that is no time, it is not known to have ended
/// the license there, so only a day that is still to come ends it here.
fn expiry(row: &Row<'_>, now: Time) -> Option<Time> {
    let (end, outcome) = match row.end("expires_at")? {
        End::At(end) => return Some(end),
        End::Day(end) if end > now => (Some(end), "is the end of that day".into()),
        _ => (None, format!("is no time, so {} never expires", row.text("id"))),
    };
    row.adjusted("expires_at", row.text("expires_at"), outcome);
    end
}

/// With whatever stood in place of an address or an npub.
fn note(row: &Row<'_>) -> String {
    let own = row.json("metadata_json")["note"].as_str().map(str::to_owned);
    let address = row.parsed::<Email>("buyer_email").is_none().then(|| row.text("buyer_email"));
    let npub = row.parsed::<Npub>("nostr_npub").is_none().then(|| row.text("nostr_npub"));
    let lines = [own, address, npub].into_iter().flatten().filter(|line| !line.is_empty());
    lines.collect::<Vec<_>>().join("\n")
}

pub fn license(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let tx = import.tx;
    // Taken out, because a second license of one invoice cannot have that order too.
    let order_ref = import.orders.remove(&row.text("invoice_id"));
    let status = row.get("status")?;
    let (reason, changed_at) = match status {
        Status::Active => (String::new(), None),
        Status::Suspended => (row.text("suspension_reason"), row.time("suspended_at")?),
        Status::Revoked => (row.text("revocation_reason"), row.time("revoked_at")?),
    };
    let if_any =
        |text: &str| Some(row.prose::<Prose>("note", text)).filter(|text| !text.is_empty());
    let ordered_by: Option<Email> =
        tx.value("SELECT (SELECT buyer_email FROM orders WHERE id = ?)", [order_ref])?;
    let issued_at = row.time("issued_at")?.unwrap_or(tx.now);
    tx.run(
        "UPDATE orders SET status = 'settled', settled_at = coalesce(settled_at, ?) WHERE id = ?",
        (issued_at, order_ref),
    )?;
    tx.insert(
        "licenses",
        columns![
            order_ref, status, issued_at,
            id: row.get::<LicenseId>("id")?,
            product_id: Product::load(tx, row.get("product_id")?)?.id,
            policy_id: Tier::load(tx, row.maybe("policy_id")?)?.map(|tier| tier.id),
            status_reason: if_any(&reason),
            status_changed_at: changed_at,
            expires_at: expiry(row, tx.now),
            grace_seconds: row.number::<Seconds>("grace_seconds")?,
            max_machines: row.number::<Seats>("max_machines")?,
            entitlements: entitlements(row)?,
            is_trial: row.flag("is_trial"),
            buyer_email: row.if_valid::<Email>("buyer_email").or(ordered_by),
            nostr_npub: row.if_valid::<Npub>("nostr_npub"),
            note: if_any(&note(row)),
        ],
    )
    .map(|()| true)
}

/// It goes in as freed and is then given its seat, which the cap on new seats does not stop.
pub fn machine(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let tx = import.tx;
    let Some(license) =
        Select::<License>::all().with("id = ?", row.text("license_id")).first(tx)?
    else {
        return Ok(false);
    };
    let (id, deactivated_at) =
        (row.parsed("id").unwrap_or(MachineId::at(tx.now)), row.time("deactivated_at")?);
    let activated_at = row.time("activated_at")?.unwrap_or(tx.now);
    let label = |column| row.line(column, 255);
    tx.insert(
        "machines",
        columns![
            id, activated_at,
            license_id: license.id,
            product_id: license.product_id,
            fingerprint_hash: row.get::<String>("fingerprint_hash")?.to_lowercase(),
            hostname: label("hostname"),
            platform: label("platform"),
            deactivation_reason: label("deactivation_reason"),
            deactivated_at: deactivated_at.unwrap_or(tx.now),
        ],
    )?;
    activity::note_last_seen(tx, id, row.time("last_heartbeat_at")?.unwrap_or(activated_at))?;
    if deactivated_at.is_none() {
        tx.run("UPDATE OR IGNORE machines SET deactivated_at = NULL WHERE id = ?", [id])?;
    }
    Ok(true)
}

/// A one-seat binding becomes a seat, unless its machine has given that up or another holds it.
pub fn bound_machine(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let Some(fingerprint) = row.parsed::<String>("fingerprint") else { return Ok(false) };
    let sql = "INSERT INTO machines (id, license_id, product_id, fingerprint_hash, activated_at)
               SELECT ?1, id, product_id, ?3, issued_at FROM licenses
               WHERE id = ?2 AND max_machines = 1 AND NOT EXISTS (
                   SELECT 1 FROM machines WHERE license_id = ?2
                   AND (fingerprint_hash = ?3 OR active))";
    Ok(import.tx.run(
        sql,
        (
            MachineId::at(import.tx.now),
            row.get::<LicenseId>("id")?,
            FingerprintHash::of(&fingerprint),
        ),
    )? > 0)
}

pub fn note_surplus(import: &mut Import<'_>) -> Result<()> {
    let over = "max_machines BETWEEN 1 AND active_count - 1";
    for _ in 0..Select::<License>::all().only(over).count(import.tx)? {
        import.note(
            "licenses have more machines than seats; all keep working, and no new one gets in",
        );
    }
    Ok(())
}

/// The original keeps the cycle's end on the subscription. Here it is the license's expiry.
pub fn subscription(import: &mut Import<'_>, row: &Row<'_>) -> Result<bool> {
    let tx = import.tx;
    let license = Select::<License>::all().with("id = ?", row.text("license_id")).first(tx)?;
    let (Some(license), Some(tier)) = (license, Tier::load(tx, row.maybe("policy_id")?)?) else {
        return Ok(false);
    };
    let (status, days): (SubscriptionStatus, Days) =
        (row.get("status")?, row.number("period_days")?);
    let is_running = matches!(status, SubscriptionStatus::Active | SubscriptionStatus::PastDue);
    let paid_until = row.time("next_renewal_at")?.filter(|_| {
        status == SubscriptionStatus::Active || (is_running && license.expires_at.is_none())
    });
    let end: Option<Time> = license.expires_at.max(paid_until);
    if days == Days::default()
        || tx.value(
            "SELECT EXISTS (SELECT 1 FROM subscriptions WHERE license_id = ? AND ?)",
            (license.id, !is_running),
        )?
    {
        return Ok(false);
    }
    if license.expires_at.is_none() && end.is_some() {
        import.note("subscribed licenses had no expiry, and now end with their cycle");
    }
    let mut plan = Plan::of(&Product::load(tx, license.product_id)?, Some(&tier));
    if let Some(currency) = row.currency("listed_currency", plan.currency) {
        (plan.currency, plan.price) = (currency, row.number("listed_value")?);
    }
    (plan.terms.is_recurring, plan.terms.duration_seconds) = (true, days.into());
    let grace_seconds = if is_running {
        license.grace_seconds.max(plan.terms.grace_seconds)
    } else {
        license.grace_seconds
    };
    tx.run("DELETE FROM subscriptions WHERE license_id = ?", [license.id])?;
    tx.update(
        "licenses",
        license.id,
        columns![policy_id: tier.id, expires_at: end, grace_seconds],
    )?;
    subscriptions::start(tx, &license, &plan)?;
    // Those who have left already get no notice.
    let sql = "UPDATE subscriptions SET id = ?, status = ?, started_at = ?, cancelled_at = ?,
               noticed_for = ?, next_look_at = 0 WHERE license_id = ?";
    let started_at = row.time("started_at")?.unwrap_or(license.issued_at);
    let id: SubscriptionId = row.get("id")?;
    tx.run(
        sql,
        (
            id,
            status,
            started_at,
            row.time("cancelled_at")?,
            end.filter(|_| !is_running),
            license.id,
        ),
    )
    .map(|_| true)
}
