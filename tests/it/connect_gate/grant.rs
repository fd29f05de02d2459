//! Which keys, servers and callers are fit to connect.

use btcpay_standin::{Role, Wallet};
use reqwest::{Method, Url};
use serde_json::json;

use super::rig::{Consent, Mode, Rig};
use crate::support::{Answer, Client, text};

/// Puts a key with other permissions in the form, whose own list still looks innocent.
fn swap_key(rig: &Rig, consent: &mut Consent, edit: impl FnOnce(&mut Vec<String>)) {
    let listed = consent.form.iter().filter(|(name, _)| name == "permissions[]");
    let mut permissions: Vec<_> = listed.map(|(_, value)| value.clone()).collect();
    edit(&mut permissions);
    rig.btcpay.revoke_key(consent.key());
    *consent.key() = rig.btcpay.mint_key(&permissions);
}

#[tokio::test]
async fn consent_is_asked_for_one_store_and_nothing_that_moves_money() {
    let browser_url = ("BTCPAY_BROWSER_URL", "https://btcpay.example");
    let rig = Rig::start_with(Mode::Production, &[browser_url]).await;
    let started = rig.server.post("btcpay/connect", json!({})).await.ok();

    let url = Url::parse(text(&started["authorize_url"])).unwrap();
    let values = |name: &str| {
        let pairs = url.query_pairs().filter(|(key, _)| key == name);
        let mut values: Vec<_> = pairs.map(|(_, it)| it.replace("btcpay.store.", "")).collect();
        values.sort();
        values
    };
    assert_eq!(url.host_str(), Some("btcpay.example"));
    assert_eq!([values("strict"), values("selectiveStores")], [["true"], ["true"]]);
    let expected = [
        "cancreateinvoice",
        "cancreatenonapprovedpullpayments",
        "canviewinvoices",
        "canviewstoresettings",
        "canviewwallet",
        "webhooks.canmodifywebhooks",
    ];
    assert_eq!(values("permissions"), expected);

    rig.submit(&rig.grant(&started)).await.ok();
    assert!(!rig.btcpay.webhooks()[0].automatic_redelivery);
}

#[tokio::test]
async fn the_consent_page_hands_the_browser_a_form_that_connects() {
    let rig = Rig::start(Mode::Production).await;
    let started = rig.server.post("btcpay/connect", json!({})).await.ok();
    let browser = Client::new(rig.btcpay.url().into(), "").with_token(None);
    let path = text(&started["authorize_url"]).strip_prefix(rig.btcpay.url()).unwrap();
    assert!(text(&browser.get(path).await.ok()).contains("<button>Authorize</button>"));

    let page = browser.post(path, json!({})).await.ok();

    let after = |marker| text(&page).split_once(marker).unwrap().1.split('"').next().unwrap();
    let form = vec![("apiKey".into(), after(r#"name="apiKey" value=""#).into())];
    rig.submit(&Consent { url: after(r#"action=""#).into(), form }).await.ok();
}

#[tokio::test]
async fn even_the_master_cannot_connect_a_key_that_can_do_too_much() {
    let rig = Rig::start(Mode::Production).await;
    let (other, store) = (rig.btcpay.store_id(), rig.btcpay.new_store());
    let extras = [
        ("unrestricted".to_owned(), "unrestricted"),
        (format!("btcpay.store.canmodifystoresettings:{store}"), "canmodifystoresettings"),
        (format!("btcpay.store.canmodifyinvoices:{store}"), "canmodifyinvoices"),
        (format!("btcpay.store.canviewinvoices:{other}"), "more than one store"),
        ("btcpay.store.canviewinvoices".to_owned(), "more than one store"),
    ];
    for (extra, reason) in extras {
        let mut consent = rig.consent(&rig.server).await;
        swap_key(&rig, &mut consent, |permissions| permissions.push(extra));

        rig.submit(&consent).await.refused(reason);
        rig.assert_no_trace().await;
    }
}

#[tokio::test]
async fn a_key_for_all_stores_or_with_too_little_is_refused() {
    let rig = Rig::start(Mode::Production).await;
    let mut consent = rig.consent(&rig.server).await;
    swap_key(&rig, &mut consent, |permissions| {
        for permission in permissions {
            permission.truncate(permission.find(':').unwrap());
        }
    });
    rig.submit(&consent).await.refused("more than one store");

    let mut consent = rig.consent(&rig.server).await;
    swap_key(&rig, &mut consent, |all| all.retain(|name| !name.contains("cancreateinvoice")));
    rig.submit(&consent).await.refused("cancreateinvoice");

    rig.assert_no_trace().await;
}

#[tokio::test]
async fn the_store_is_the_one_that_btcpay_names_and_not_the_one_in_the_form() {
    let rig = Rig::start(Mode::Sandbox).await;
    let (regtest, mainnet) = (rig.btcpay.store_id(), rig.btcpay.new_store());
    rig.btcpay.set_wallet(Wallet::Mainnet);
    let mut consent = rig.consent(&rig.agent().await).await;
    for (_, value) in &mut consent.form {
        *value = value.replace(&mainnet, &regtest);
    }

    rig.submit(&consent).await.refused("mainnet");
    rig.assert_no_trace().await;
}

#[tokio::test]
async fn version_1_is_refused_and_an_old_version_2_gets_a_warning() {
    let rig = Rig::start(Mode::Sandbox).await;
    let agent = rig.agent().await;
    rig.btcpay.set_version("1.13.7");
    for caller in [&agent, &*rig.server] {
        rig.connect(caller).await.refused("1.13.7");
        rig.assert_no_trace().await;
    }

    for (version, warned) in [("2.3.9", true), ("2.4.1", true), ("2.4.2", false), ("2.10.0", false)]
    {
        rig.btcpay.set_version(version);
        rig.connect(&agent).await.ok();
        let status = rig.status().await;
        assert_eq!(status["network"], "regtest");
        assert_eq!(status["warning"].is_string(), warned, "{version}");
        rig.purchase().await.ok();
    }
}

#[tokio::test]
async fn the_receiving_address_is_read_only_when_the_preview_fails() {
    let rig = Rig::start(Mode::Sandbox).await;
    let agent = rig.agent().await;
    rig.connect(&agent).await.ok();
    assert!(rig.btcpay.calls().iter().all(|call| !call.path.ends_with("/wallet/address")));

    rig.btcpay.fail_calls(Some("/wallet/preview"));
    rig.connect(&agent).await.ok();
}

#[tokio::test]
async fn a_webhook_that_cannot_be_made_leaves_nothing_behind() {
    let rig = Rig::start(Mode::Production).await;
    rig.btcpay.fail_calls(Some("/webhooks"));

    assert_eq!(rig.connect(&rig.server).await.status, 502);
    rig.assert_no_trace().await;
}

#[tokio::test]
async fn allow_lists_narrow_the_scope() {
    let rig = Rig::start(Mode::Sandbox).await;
    let limited = async |list: &str, names: &[&str]| {
        let rights = json!({"scopes": ["payment_providers:write"], list: names});
        rig.server.scoped("read-only", rights).await
    };
    rig.connect(&limited("providers", &["btcpay"]).await).await.ok();
    let before = rig.footprint().await;

    let refusals = [
        (limited("providers", &[]).await, "list of providers"),
        (limited("providers", &["zaprite"]).await, "list of providers"),
        (limited("products", &["app"]).await, "all_products"),
    ];
    for (agent, reason) in refusals {
        rig.connect(&agent).await.refused(reason);
        agent.post("btcpay/disconnect", json!({})).await.fails(403, reason);
    }
    assert_eq!(rig.footprint().await, before);
}

#[tokio::test]
async fn a_mainnet_store_on_any_profile_closes_the_gate() {
    let rig = Rig::start(Mode::Sandbox).await;
    let agent = rig.agent().await;
    rig.connect(&agent).await.ok();
    let profile = rig.server.post("merchant-profiles", json!({"name": "Other"})).await.ok();
    let other = json!({"merchant_profile_id": profile["id"]});
    rig.btcpay.new_store();
    rig.btcpay.set_wallet(Wallet::Mainnet);
    rig.connect_with(&rig.server, other.clone()).await.ok();
    rig.btcpay.new_store();
    let before = rig.footprint().await;

    rig.connect(&agent).await.refused("while a mainnet store is connected");
    agent.post("btcpay/disconnect", json!({})).await.fails(403, "mainnet");
    assert_eq!(rig.footprint().await, before);

    rig.server.post("btcpay/disconnect", other).await.ok();
    rig.connect(&agent).await.ok();
}

#[tokio::test]
async fn no_route_or_stored_value_turns_sandbox_mode_on() {
    let rig = Rig::start(Mode::Sandbox).await;
    assert_eq!(rig.server.get("tier").await.ok()["sandbox"], true);
    let stored = "INSERT INTO settings VALUES \
        ('sandbox', 'true'), ('sandbox_mode', 'true'), ('KEYSAT_SANDBOX_MODE', 'true')";
    rig.server.database().execute_batch(stored).unwrap();
    let rig = rig.restart(Mode::Production, &[]).await;

    let api = rig.server.get("/v1/openapi.json").await.ok();
    for (path, operations) in api["paths"].as_object().unwrap() {
        for method in operations.as_object().unwrap().keys() {
            let method = Method::from_bytes(method.to_uppercase().as_bytes()).unwrap();
            let request = rig.server.request(method, path).query(&[("sandbox", "true")]);
            Answer::to(request.json(&json!({"sandbox": true, "sandbox_mode": true}))).await;
        }
    }

    assert_eq!(rig.server.get("tier").await.ok()["sandbox"], false);
    rig.connect(&rig.agent().await).await.refused("outside sandbox mode");
}

#[tokio::test]
async fn a_wallet_that_cannot_be_read_counts_as_mainnet_and_says_so() {
    let rig = Rig::start(Mode::Sandbox).await;
    rig.btcpay.set_role(Role::Manager);
    rig.connect(&rig.agent().await).await.refused("wallet could not be read");

    rig.connect(&rig.server).await.ok();
    let status = rig.status().await;
    let warning = text(&status["warning"]);
    assert_eq!(status["network"], "mainnet");
    assert!(warning.contains("could not be read") && warning.contains("canviewwallet"), "{status}");

    rig.btcpay.set_role(Role::Owner);
    rig.btcpay.set_wallet(Wallet::LightningOnly);
    rig.connect(&rig.server).await.ok();
    assert!(rig.status().await["warning"].is_null());
}

#[tokio::test]
async fn an_employees_approval_fails_with_the_permission_that_is_missing() {
    let rig = Rig::start(Mode::Production).await;
    rig.btcpay.set_role(Role::Employee);

    let reply = rig.connect(&rig.server).await;

    assert!(reply.text.contains("btcpay.store.canviewstoresettings"), "{reply:?}");
    rig.assert_no_trace().await;
}

#[tokio::test]
async fn a_plain_callback_from_an_https_btcpay_is_warned_of() {
    for (btcpay, shop, warned) in [
        ("https://btcpay.example", "http://shop.example", true),
        ("https://btcpay.example", "https://shop.example", false),
        ("https://btcpay.example", "http://localhost:8080", false),
        ("http://btcpay.example", "http://shop.example", false),
    ] {
        let vars = [("BTCPAY_BROWSER_URL", btcpay), ("KEYSAT_PUBLIC_URL", shop)];
        let rig = Rig::start_with(Mode::Production, &vars).await;
        let started = rig.server.post("btcpay/connect", json!({})).await.ok();
        assert_eq!(started["warning"].is_string(), warned, "{btcpay} {shop}");
        if warned {
            let (mut owner, status) = (rig.server.owner().await, rig.status().await);
            let path = format!("/admin/providers/{}/connect", text(&status["merchant_profile_id"]));
            assert!(!owner.post(&path, &[]).await.says(200, "Approve").html.contains("anyway"));
            owner.headers.insert("host", "192.168.1.9:8080".parse().unwrap());
            owner.post(&path, &[]).await.says(200, "Send anyway");
        }
    }
}
