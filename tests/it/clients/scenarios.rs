//! What every client must do. Each scenario has machines of its own.

use serde_json::{Value, json};

use super::rig::{Rig, Trouble};
use crate::support::{DAY, Order, eventually, text};

pub async fn all(rig: &mut Rig) {
    a_trial_is_paid_for_and_unlocks(rig).await;
    a_payment_finds_the_app_after_a_restart(rig).await;
    a_second_trial_is_paid_instead(rig).await;
    nothing_is_sold_that_would_not_unlock(rig).await;
    nobody_pays_twice(rig).await;
    a_key_that_works_is_not_displaced(rig).await;
    only_a_signed_refusal_locks(rig).await;
    a_clock_set_back_gains_nothing(rig).await;
    grace_ends_and_a_renewal_unlocks(rig).await;
    a_seat_moves_but_a_lease_does_not(rig).await;
    the_background_learns_of_changes(rig).await;
    storage_that_fails_locks_nobody_out(rig).await;
    an_update_is_found(rig).await;
    the_app_follows_two_rotations(rig).await;
}

async fn buy(rig: &mut Rig, choice: Value) -> String {
    text(&rig.answer("buy", choice).await["value"]).to_owned()
}

async fn a_trial_is_paid_for_and_unlocks(rig: &mut Rig) {
    assert_eq!(rig.open_with("first", json!({"trial": true})).await, "trial 14");
    let trial = rig.key().await;
    assert_eq!(rig.tell("trial", json!({"email": "payer@example.com"})).await, "trial 14");

    let url = buy(rig, json!({})).await;
    rig.pay(&url).await;

    let paid = rig.answer("wait", json!({})).await;
    assert_eq!((&paid["state"], &paid["entitlements"]), (&json!("licensed"), &json!(["export"])));
    assert_eq!(rig.till.verdict("validate", &trial, "").await, "revoked");
    assert_eq!(rig.till.total("licenses/search?buyer_email=payer@example.com").await, 1);
    assert_eq!(rig.ask("trial").await, "licensed");
    let year_end = rig.till.clock.now().unix() + 365 * DAY;
    for (released, is_covered) in [(year_end, true), (year_end + 1, false)] {
        assert_eq!(rig.answer("covers", json!({"released": released})).await["value"], is_covered);
    }
    assert_eq!(rig.ask("buy").await.as_str(), "licensed");
    assert_eq!(rig.ask("cancel").await, "error cancelled");
    assert_eq!(rig.ask("deactivate").await, "unlicensed no_key");
    assert_eq!(rig.ask("trial").await, "error trial_used");
    assert_eq!(rig.open_with("first", json!({"trial": true})).await, "unlicensed no_key");
}

async fn a_payment_finds_the_app_after_a_restart(rig: &mut Rig) {
    assert_eq!(rig.open_with("quitter", json!({"trial": true})).await, "trial 14");
    let url = buy(rig, json!({})).await;
    assert_eq!(rig.ask("cancel").await, "error cancelled");
    rig.open("quitter").await;
    assert_eq!(buy(rig, json!({})).await, url);
    rig.ask("cancel").await;
    rig.open("elsewhere").await;

    rig.pay(&url).await;

    rig.open("quitter").await;
    eventually("the key", async || {
        let status = rig.ask("status").await;
        assert!(status == "licensed" || status == "trial 14", "{status}");
        (status == "licensed").then_some(())
    })
    .await;
}

async fn a_second_trial_is_paid_instead(rig: &mut Rig) {
    rig.open_with("returning", json!({"trial": true})).await;
    rig.ask("deactivate").await;

    let url = buy(rig, json!({"tier": "monthly"})).await;
    rig.pay(&url).await;

    assert!(rig.ask("wait").await.starts_with("licensed"));
}

async fn nothing_is_sold_that_would_not_unlock(rig: &mut Rig) {
    rig.open("undecided").await;
    let url = buy(rig, json!({})).await;
    rig.ask("cancel").await;
    assert_eq!(buy(rig, json!({"tier": "pro"})).await, url);
    rig.ask("cancel").await;

    rig.open_with("paid-outside", json!({"trial": true})).await;
    let trial = rig.key().await;
    let order = Order::of(rig.till.tier_wish("upgrade", &trial, "pro").await.ok());
    let paid = rig.till.pay(&order).await;
    assert_eq!(rig.ask("refresh").await, "unlicensed replaced");
    assert_eq!(rig.ask("buy").await, "error replaced");
    assert_eq!(rig.tell("activate", json!({"key": paid["license_key"]})).await, "licensed");

    let license = rig.licensed("unseated", json!({"policy_slug": "monthly"})).await;
    let seats = rig.till.get(&format!("machines?license_id={}", text(&license["id"]))).await.ok();
    // Once the refresh that follows a start is over.
    rig.ask("refresh").await;
    let seat = format!("machines/{}/deactivate", text(&seats["machines"][0]["id"]));
    rig.till.post(&seat, json!({})).await.ok();
    assert_eq!(rig.till.verdict("validate", &license, "another").await, "ok");
    assert_eq!(rig.ask("buy").await, "error fingerprint_mismatch");
}

async fn nobody_pays_twice(rig: &mut Rig) {
    rig.open("impatient").await;
    let url = buy(rig, json!({})).await;
    rig.ask("cancel").await;
    let orders = rig.till.total("invoices").await;
    rig.set(Trouble::NoOrders);
    assert_eq!(rig.ask("buy").await, "error unreachable");
    rig.set(Trouble::None);

    let invoice = url.rsplit('/').next().unwrap();
    rig.till.btcpay.pay(invoice, 1000).await;
    rig.till.btcpay.expire(invoice).await;
    // A driver answers with the order's page, if the client shows it first.
    if rig.answer("buy", json!({})).await["error"] != "needs_seller" {
        assert_eq!(rig.ask("wait").await, "error needs_seller");
    }

    let waiting = rig.till.get("invoices?needs_attention=true").await.ok()["invoices"][0].take();
    rig.till
        .post(&format!("invoices/{}/accept", text(&waiting["order_ref"])), json!({}))
        .await
        .ok();
    assert_eq!(rig.ask("buy").await, "licensed");
    assert_eq!(rig.till.total("invoices").await, orders);
}

async fn a_key_that_works_is_not_displaced(rig: &mut Rig) {
    rig.open("two-minds").await;
    let url = buy(rig, json!({})).await;
    rig.ask("cancel").await;
    let license = rig.till.license(json!({"policy_slug": "pro"})).await;
    rig.tell("activate", json!({"key": license["license_key"]})).await;
    rig.pay(&url).await;
    assert_eq!(rig.ask("refresh").await, "licensed");
    assert_eq!(rig.key().await["license_key"], license["license_key"]);

    assert_eq!(rig.open_with("helped", json!({"trial": true})).await, "trial 14");
    let terms = json!({"is_trial": true, "expires_at": rig.till.clock.now() + 40 * DAY});
    let longer = rig.till.license(terms).await;
    rig.tell("activate", json!({"key": longer["license_key"]})).await;
    assert_eq!(rig.ask("trial").await, "trial 40");
}

async fn only_a_signed_refusal_locks(rig: &mut Rig) {
    use Trouble::{BadGateway, OtherKey, Portal, Silence, TooMany, UnsignedRefusal};
    let license = rig.licensed("traveller", json!({"policy_slug": "pro"})).await;
    assert_eq!(rig.tell("activate", json!({"key": "junk"})).await, "error bad_format");
    for trouble in [TooMany, BadGateway, Portal, UnsignedRefusal, OtherKey, Trouble::JunkKey] {
        rig.set(trouble);
        assert_eq!(rig.ask("refresh").await, "licensed", "{trouble:?}");
        assert_eq!(rig.key().await["license_key"], license["license_key"], "{trouble:?}");
    }
    rig.set(Portal);
    assert_eq!(rig.ask("deactivate").await, "error unreachable");

    rig.set(Silence);
    assert_eq!(rig.open_with("traveller", json!({"timeout": 1})).await, "licensed");
    assert_eq!(rig.ask("refresh").await, "licensed");
    // Waiting for the shop here would outlast the rig's patience.
    assert_eq!(rig.open_with("traveller", json!({"timeout": 3600})).await, "licensed");

    rig.set(Trouble::None);
    rig.open("traveller").await;
    rig.ask("refresh").await;
    rig.till.act(&license, "suspend").await.ok();
    assert_eq!(rig.ask("refresh").await, "unlicensed suspended");
    rig.set(Trouble::Replay);
    assert_eq!(rig.open("traveller").await, "unlicensed suspended");
    rig.set(Trouble::None);
    rig.till.act(&license, "unsuspend").await.ok();
    assert_eq!(rig.open("traveller").await, "licensed");
}

async fn a_clock_set_back_gains_nothing(rig: &mut Rig) {
    rig.licensed("cheat", json!({"policy_slug": "pro"})).await;
    rig.set(Trouble::BadGateway);
    let steps = [
        (5, "licensed"),
        // A clock that is wrong for a while, and then right again, costs nothing.
        (-9000, "licensed"),
        (5, "licensed"),
        (-30, "licensed"),
        (-29, "licensed"),
        (-27, "unlicensed lease_ended"),
        (0, "unlicensed lease_ended"),
    ];
    for (days, status) in steps {
        rig.set_clock(days * DAY).await;
        assert_eq!(rig.open("cheat").await, status, "at {days} days");
    }
    rig.set(Trouble::None);
    rig.set_clock(900 * DAY).await;
    assert_eq!(rig.open("cheat").await, "licensed");
}

async fn grace_ends_and_a_renewal_unlocks(rig: &mut Rig) {
    let expires_at = rig.till.clock.now() + 2 * DAY;
    rig.licensed("subscriber", json!({"policy_slug": "monthly", "expires_at": expires_at})).await;
    assert_eq!(rig.ask("refresh").await, "licensed 2");
    rig.set(Trouble::BadGateway);
    for (days, status) in [(3, "grace 2"), (6, "expired expired")] {
        rig.set_clock(days * DAY).await;
        assert_eq!(rig.open("subscriber").await, status);
    }
    rig.set(Trouble::None);
    rig.till.clock.advance(6 * DAY);
    assert_eq!(rig.ask("refresh").await, "expired expired");

    let url = buy(rig, json!({})).await;
    rig.pay(&url).await;

    assert_eq!(rig.ask("wait").await, "licensed 30");
}

async fn a_seat_moves_but_a_lease_does_not(rig: &mut Rig) {
    let license = rig.licensed("old", json!({"policy_slug": "pro"})).await;
    rig.set(Trouble::BadGateway);
    let copied = json!({"folder": rig.site.path().join("old")});
    assert_eq!(rig.open_with("thief", copied).await, "unlicensed lease_ended");
    rig.set(Trouble::None);

    let key = json!({"key": license["license_key"]});
    rig.open("new").await;
    assert_eq!(rig.tell("activate", key.clone()).await, "error fingerprint_mismatch");
    rig.open("old").await;
    assert_eq!(rig.ask("deactivate").await, "unlicensed no_key");
    rig.open("new").await;
    assert_eq!(rig.tell("activate", key).await, "licensed");
}

async fn the_background_learns_of_changes(rig: &mut Rig) {
    let license = rig.licensed("always-on", json!({"policy_slug": "pro"})).await;
    rig.till.patch(text(&license["path"]), json!({"entitlements": ["more"]})).await.ok();
    let re_signed = rig.till.claim("validate", &license, "").await["license_key"].take();

    rig.set_clock(DAY).await;

    eventually("the new key", async || (rig.key().await["license_key"] == re_signed).then_some(()))
        .await;
    assert_eq!(rig.answer("status", json!({})).await["entitlements"], json!(["more"]));
}

async fn storage_that_fails_locks_nobody_out(rig: &mut Rig) {
    std::fs::write(rig.site.path().join("no-folder"), "").unwrap();
    rig.licensed("no-folder", json!({"policy_slug": "pro"})).await;
    assert_eq!(rig.ask("refresh").await, "licensed");

    let license = rig.licensed("damaged", json!({"policy_slug": "pro"})).await;
    let file = rig.site.path().join(format!("damaged/{}.json", text(&license["product_id"])));
    for damage in ["", "{\"key\": \"LIC", "[]", "null", r#"{"orders": 7, "time": "x", "key": 5}"#] {
        rig.open("elsewhere").await;
        std::fs::write(&file, damage).unwrap();
        assert_eq!(rig.open("damaged").await, "unlicensed no_key", "{damage}");
        assert_eq!(rig.tell("activate", json!({"key": license["license_key"]})).await, "licensed");
    }
}

async fn an_update_is_found(rig: &mut Rig) {
    let check = async |rig: &mut Rig, version: &str| {
        rig.answer("update", json!({"version": version})).await["value"].take()
    };
    let license = rig.licensed("updater", json!({"policy_slug": "pro"})).await;
    assert_eq!(check(rig, "1.0.0").await, Value::Null);
    rig.till.published("1.1.0", json!({})).await;
    assert_eq!(check(rig, "1.1.0+7").await, Value::Null);
    rig.till.published("2.0.0", json!({"released_at": rig.till.clock.now() + 400 * DAY})).await;

    let found = check(rig, "1.0.0").await;

    assert_eq!([&found[0], &found[2]], ["1.1.0", "2.0.0"]);
    assert!(text(&found[1]).contains("/1.1.0/files/app.bin?token="));
    assert_eq!(check(rig, "1.1.0").await, json!([null, null, "2.0.0"]));
    rig.till.act(&license, "suspend").await.ok();
    assert_eq!(rig.tell("update", json!({"version": "1.0.0"})).await, "error forbidden");
}

async fn the_app_follows_two_rotations(rig: &mut Rig) {
    let license = rig.licensed("shipped", json!({"policy_slug": "pro"})).await;
    for stage in ["publish", "switch", "retire"].repeat(2) {
        rig.till.post("issuer/rotate", json!({"stage": stage})).await.ok();
    }

    assert_eq!(rig.ask("refresh").await, "licensed");

    assert_ne!(rig.key().await["license_key"], license["license_key"]);
    rig.set(Trouble::BadGateway);
    assert_eq!(rig.open("shipped").await, "licensed");
    rig.set(Trouble::None);
    rig.till.act(&license, "revoke").await.ok();
    assert_eq!(rig.ask("refresh").await, "unlicensed revoked");
}
