//! Checks that are driven by the pages' own route list.

use data_encoding::BASE64;
use reqwest::Method;
use serde_json::json;

use crate::support::{Browser, PNG, Shown, Till, text};

const MARKUP: &str = "\"><xss>'";

/// A shop with one of everything, all named in markup. Returns each route with real ids in it.
async fn stocked(vars: &[(&str, &str)]) -> (Till, Browser, Vec<(Method, String)>) {
    let till = Till::open_with(vars).await;
    let owner = till.owner().await;
    let product = till
        .product(
            "tool",
            json!({
                "name": MARKUP, "description": MARKUP, "entitlements_catalog": [{"slug": MARKUP}],
            }),
        )
        .await;
    let picture = json!({"role": "screenshot", "caption": MARKUP, "data": BASE64.encode(PNG)});
    till.post(&format!("{}/pictures", text(&product["path"])), picture).await.ok();
    let tier = till
        .policy(
            "pro",
            json!({
                "product_slug": "tool",
                "name": MARKUP,
                "entitlements": [MARKUP],
                "is_recurring": true,
                "renewal_period_days": 30,
            }),
        )
        .await;
    let order = till
        .order(json!({
            "product": "tool", "buyer_note": MARKUP, "buyer_email": "\"<xss>\"@example.com",
            "business": {"company": MARKUP, "address": MARKUP, "tax_number": MARKUP},
        }))
        .await;
    till.btcpay.settle(&order.btcpay_id).await;
    let paid = till.view(&order).await;
    till.post(
        "/v1/validate",
        json!({
            "key": paid["license_key"],
            "fingerprint": "f",
            "hostname": MARKUP,
            "platform": MARKUP,
        }),
    )
    .await
    .ok();
    let license = format!("licenses/{}", text(&paid["license_id"]));
    till.patch(&license, json!({"note": MARKUP})).await.ok();
    till.post(&format!("{license}/suspend"), json!({"reason": MARKUP})).await.ok();
    till.post("settings/operator-name", json!({"name": MARKUP})).await.ok();
    let key = till.post("api-keys", json!({"label": MARKUP, "role": "support"})).await.ok();
    let endpoint = till
        .post(
            "webhook-endpoints",
            json!({"url": format!("{}/healthz", till.url), "description": MARKUP}),
        )
        .await
        .ok();
    let admin = owner.add_admin("helper", &[]).await;
    let code = json!({
        "code": "A",
        "kind": "free_license",
        "referrer_label": MARKUP,
        "description": MARKUP,
    });
    let code = till.post("discount-codes", code).await.ok();
    let release = json!({"product_slug": "tool", "notes": MARKUP, "required_entitlement": MARKUP});
    let release = till.draft("1.0.0", release).await;
    till.put_file(&release, "%22%3E%3Cxss%3E'", "a").await.ok();
    let ids = json!({
        "releases": release["id"],
        "products": product["id"],
        "tiers": tier["id"],
        "licenses": paid["license_id"],
        "orders": paid["order_ref"],
        "customers": paid["order_ref"],
        "documents": paid["documents"][0]["id"],
        "providers": product["merchant_profile_id"],
        "webhooks": endpoint["id"],
        "keys": key["id"],
        "grant": format!("{}?scope=codes:write", text(&key["actor_hash"])),
        "codes": code["id"],
        "scopes": admin.rsplit('/').next(),
    });
    let fill = |(method, path): (Method, &str)| {
        let id = path.contains("{id}").then(|| text(&ids[path.split('/').nth(2).unwrap()]));
        (method, path.replace("{id}", id.unwrap_or_default()))
    };
    let routes = keysat::web::admin::route_list().into_iter().map(fill).collect();
    (till, owner, routes)
}

#[track_caller]
fn is_hardened(shown: &Shown, sandbox: bool, path: &str) {
    assert_eq!(shown.html.contains("<strong>SANDBOX</strong>"), sandbox, "{path}");
    assert!(!shown.html.contains("<xss"), "{path}");
    let policy = shown.headers["content-security-policy"].to_str().unwrap();
    assert!(
        policy.contains("default-src 'none'")
            && policy.contains("frame-ancestors 'none'")
            && !policy.contains("unsafe")
    );
    assert_eq!(shown.headers["cache-control"], "no-store");
}

#[tokio::test]
async fn every_route_needs_a_sign_in_and_every_form_a_token() {
    for sandbox in [false, true] {
        let (till, owner, routes) = stocked(&[("KEYSAT_SANDBOX_MODE", &sandbox.to_string())]).await;
        let mut stranger = Browser::new(&till.url);
        stranger.headers.insert(
            "authorization",
            format!("Bearer {}", till.token.as_ref().unwrap()).parse().unwrap(),
        );
        let changes = till.total("audit").await;

        for (method, path) in routes {
            let turned_to = stranger.send(method.clone(), &path, &[]).await.leads_to();
            assert_eq!(turned_to.split('?').next(), Some("/admin/sign-in"), "{path}");
            let shown =
                owner.send(method.clone(), &path, &[("csrf", "forged"), ("confirmed", "on")]).await;
            let shown = if method == Method::GET {
                shown.says(200, "")
            } else {
                shown.says(403, "another site")
            };
            is_hardened(&shown, sandbox, &path);
        }
        is_hardened(&stranger.get("/admin/sign-in").await.says(200, "Sign in"), sandbox, "sign-in");
        is_hardened(&stranger.get("/admin/nothing").await.says(404, "Not found"), sandbox, "404");
        assert_eq!(till.total("audit").await, changes);
        assert!(owner.get("/admin/products").await.html.contains("&#60;xss&#62;"));
        assert_eq!(owner.get("/v1/admin/tier").await.status, 401, "cookies are for pages only");
        owner.get("/admin/").await.says(
            200,
            if sandbox { "<strong>50,000 <small>sats" } else { "<strong>0 <small>sats" },
        );
    }
}

#[tokio::test]
async fn an_admin_without_scopes_sees_and_does_nothing_but_their_own_account() {
    let (till, _, routes) = stocked(&[]).await;
    let helper = till.signed_in("helper").await;
    let changes = till.total("audit?result=ok").await;
    let own = [
        "GET /admin/",
        "GET /admin/settings",
        "POST /admin/sign-out",
        "POST /admin/settings/totp-on",
        "POST /admin/settings/totp-off",
    ];

    for (method, path) in routes {
        if !own.contains(&format!("{method} {path}").as_str()) {
            let csrf = helper.csrf.lock().clone();
            helper
                .send(method, &path, &[("csrf", &csrf), ("confirmed", "on")])
                .await
                .says(403, "needs the");
        }
    }
    assert_eq!(till.total("audit?result=ok").await, changes);
    assert!(!helper.get("/admin/").await.html.contains("/admin/licenses"));
}
