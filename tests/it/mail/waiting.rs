//! Mail that waits for a relay that is down, while things change.

use serde_json::{Value, json};

use super::BUYER;
use crate::support::{Smtp, Till, eventually, text};

struct Outage {
    till: Till,
    smtp: Smtp,
}

impl Outage {
    /// The relay refuses our sign-in, which says nothing about any mail.
    async fn begin(till: Till) -> Self {
        let smtp = Smtp::start().await;
        let mut settings = smtp.settings.clone();
        settings["password"] = json!("wrong");
        till.post("settings/mail", settings).await.ok();
        Self { till, smtp }
    }

    async fn until_waiting(&self, count: usize) {
        eventually("waiting mail", async || {
            let mails = self.till.get("mails?status=pending").await.ok()["mails"].take();
            let tried = mails.as_array()?.iter().filter(|mail| mail["attempts"] != 0);
            (tried.count() == count).then_some(())
        })
        .await;
    }

    /// What arrives once the relay is back, by recipient.
    async fn end(mut self) -> Vec<Value> {
        self.till.post("settings/mail", self.smtp.settings.clone()).await.ok();
        eventually("an empty queue", async || {
            self.till.clock.advance(60);
            (self.till.total("mails?status=pending").await == 0).then_some(())
        })
        .await;
        assert_eq!(self.till.total("mails?status=failed").await, 0);
        let mut mails = Vec::new();
        for _ in 0..self.till.total("mails").await {
            mails.push(self.smtp.next().await);
        }
        mails.sort_by_key(|mail| mail["recipients"].to_string());
        mails
    }
}

fn headlines(mails: &[Value]) -> Vec<String> {
    let line =
        |it: &Value| format!("{}: {}", text(&it["recipients"][0]), text(&it["headers"]["subject"]));
    mails.iter().map(line).collect()
}

fn path(license: &Value, action: &str) -> String {
    format!("licenses/{}{action}", text(&license["license_id"]))
}

#[tokio::test]
async fn only_who_still_has_to_renew_is_asked_to() {
    let till = Till::open().await;
    till.yearly("pro", json!({})).await;
    let mut licenses = Vec::new();
    for name in ["cancels", "extended", "renews", "revoked", "stays", "suspended"] {
        licenses.push(till.buy(json!({"buyer_email": format!("{name}@example.com")})).await);
    }
    let [cancels, extended, renews, revoked, _, suspended] = &licenses[..] else { unreachable!() };
    let outage = Outage::begin(till).await;
    let till = &outage.till;
    till.go_to("2030-12-26");
    outage.until_waiting(6).await;

    till.public("subscriptions/cancel", json!({"license_key": cancels["license_key"]})).await.ok();
    till.patch(&path(extended, ""), json!({"expires_at": "2031-06-01T00:00:00Z"})).await.ok();
    till.pay(&till.renewal(renews).await).await;
    till.post(&path(revoked, "/revoke"), json!({})).await.ok();
    till.post(&path(suspended, "/suspend"), json!({})).await.ok();

    assert_eq!(
        headlines(&outage.end().await),
        [
            "renews@example.com: Your App license is renewed",
            "stays@example.com: Renew your App license"
        ]
    );
}

#[tokio::test]
async fn a_key_that_is_no_longer_the_buyers_is_not_sent() {
    let outage = Outage::begin(Till::open().await).await;
    let till = &outage.till;
    let refunded = till.order(json!({"buyer_email": "refunded@example.com"})).await;
    till.pay(&refunded).await;
    let replaced = till.buy(json!({"buyer_email": "replaced@example.com"})).await;
    let moved = till.buy(json!({"buyer_email": "typo@example.com"})).await;
    till.public("recover/email", json!({"email": "typo@example.com"})).await.ok();
    outage.until_waiting(4).await;

    till.post(&format!("{}/refund", refunded.admin_path), json!({})).await.ok();
    till.post(&path(&replaced, "/replace-key"), json!({})).await.ok();
    till.patch(&path(&moved, ""), json!({"buyer_email": BUYER})).await.ok();

    assert_eq!(
        headlines(&outage.end().await),
        ["buyer@example.com: Your license for App", "refunded@example.com: Your refund for App"]
    );
}

#[tokio::test]
async fn a_claim_link_goes_only_where_the_payer_or_the_master_said() {
    let till = Till::open().await;
    let agent = till.scoped("full-admin", json!({})).await;
    let mut sales = Vec::new();
    for _ in 0..4 {
        let order = till.order(json!({"buyer_email": "typo@example.com"})).await;
        sales.push((till.pay(&order).await, order));
    }
    let outage = Outage::begin(till).await;
    let till = &outage.till;
    let edit = |address: Option<&str>| json!({"buyer_email": address});
    till.patch(&path(&sales[0].0, ""), edit(Some("a-master@example.com"))).await.ok();
    agent.patch(&path(&sales[1].0, ""), edit(Some("b-agent@example.com"))).await.ok();
    till.patch(&path(&sales[2].0, ""), edit(None)).await.ok();
    for (_, order) in &sales {
        till.post(&format!("{}/refund", order.admin_path), json!({})).await.ok();
    }
    outage.until_waiting(3).await;
    agent.patch(&path(&sales[3].0, ""), edit(Some("c-agent-later@example.com"))).await.ok();

    let mails = outage.end().await;

    let has_link = |it: &Value| text(&it["text"]).contains("/pull-payments/");
    assert_eq!(
        mails.iter().map(|it| (text(&it["recipients"][0]), has_link(it))).collect::<Vec<_>>(),
        [
            ("a-master@example.com", true),
            ("b-agent@example.com", false),
            ("c-agent-later@example.com", false)
        ]
    );
}

#[tokio::test]
async fn an_older_releases_mail_fails_once_its_address_is_corrected() {
    let till = Till::open().await;
    let license = till.license(json!({"buyer_email": BUYER})).await;
    let planted = "INSERT INTO mails (id, recipient, subject, sealed_letter, status, created_at)
                   VALUES (?, ?, 'Your license', x'00', 'pending', 0)";
    let ids = [1, 2].map(|n| format!("00000000-0000-4000-8000-00000000000{n}"));
    for row in ids.iter().zip([BUYER, "corrected-before@example.com"]) {
        till.database().execute(planted, row).unwrap();
    }

    let migration = include_str!("../../../migrations/V12__mail.sql");
    till.database().execute_batch(&migration[migration.find("UPDATE mails").unwrap()..]).unwrap();
    assert_eq!(till.get("mails?status=failed").await.ok()["mails"][0]["id"], ids[1]);
    assert_eq!(till.total("mails?status=pending").await, 1);

    till.patch(&path(&license, ""), json!({"buyer_email": "new@example.com"})).await.ok();
    assert_eq!(till.total("mails?status=failed").await, 2);
    till.post(&format!("mails/{}/retry", ids[0]), json!({})).await.fails(409, "tell the buyer");
}
