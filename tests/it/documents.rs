//! Invoices and credit notes.

use btcpay_standin::Wallet;
use serde_json::{Value, json};

use crate::exports::table;
use crate::healing::{back_up, restored_till};
use crate::support::{Answer, Browser, Order, Till, text};

/// It sells `tool` at €119.00, with 19% of tax in that.
async fn shop(wallet: Wallet) -> (Till, String) {
    let till = Till::open().await;
    till.btcpay.set_wallet(wallet);
    till.btcpay.set_rate("EUR", Some("100000"));
    till.connect(&till.btcpay).await;
    let price = json!({"price_sats": null, "price_currency": "EUR", "price_value": 11_900});
    let product = till.product("tool", price).await;
    let profile = format!("merchant-profiles/{}", text(&product["merchant_profile_id"]));
    let details = json!({
        "legal_name": "Seller GmbH", "legal_address": "Weg 1\nBerlin", "tax_number": "DE1",
        "tax_name": "VAT", "tax_rate": 1900,
    });
    till.patch(&profile, details).await.ok();
    (till, profile)
}

async fn order(till: &Till) -> Order {
    till.order(json!({"product": "tool", "business": {"company": "Buyer <Ltd>"}})).await
}

async fn ask(till: &Till, order: &Order, company: &str) -> Answer {
    let path = format!("{}/business", order.poll_path);
    till.with_token(None).post(&path, json!({"company": company})).await
}

/// Each as the end of its number, its total and its tax. A credit note's sums are negative.
async fn issued(till: &Till, order: &Order) -> Vec<(String, i64, i64)> {
    let line = |it: &Value| {
        let sign = if it["kind"] == "invoice" { 1 } else { -1 };
        let [total, tax] = ["total_value", "tax_value"].map(|name| it["sums"][name].as_i64());
        let count = it["number"].as_str().and_then(|it| it.rsplit('-').next()).unwrap_or("none");
        (count.trim_start_matches('0').into(), sign * total.unwrap(), sign * tax.unwrap())
    };
    till.view(order).await["documents"].as_array().unwrap().iter().map(line).collect()
}

#[tokio::test]
async fn a_paid_order_is_invoiced_once_and_each_refund_is_credited() {
    let (till, _) = shop(Wallet::Mainnet).await;
    let (unpaid, paid) = (order(&till).await, order(&till).await);
    let invoice = till.pay(&paid).await["documents"][0].take();

    for refund in [json!({"amount_value": 59_500}), json!({})] {
        till.post(&format!("{}/refund", paid.admin_path), refund).await.ok();
    }

    assert_eq!(issued(&till, &unpaid).await, []);
    let expected =
        [("1".into(), 11_900, 1900), ("1".into(), -5950, -950), ("2".into(), -5950, -950)];
    assert_eq!(issued(&till, &paid).await, expected);
    assert_eq!(till.view(&paid).await["documents"][2]["refers_to"], invoice["number"]);
    let id = text(&paid.started["invoice_id"]);
    let page = format!("/order/{id}/invoice?document={}", text(&invoice["id"]));
    let mut shown = Browser::new(&till.url).get(&page).await;
    for words in ["Seller GmbH", "DE1", "Buyer &#60;Ltd", "€100.00", "VAT at 19%", "119,000 sats"]
    {
        shown = shown.says(200, words);
    }
    assert!(!shown.html.contains(id), "a printed invoice must not lead to the key");
}

#[tokio::test]
async fn an_invoice_never_changes_and_a_correction_is_a_new_one() {
    let (till, profile) = shop(Wallet::Mainnet).await;
    let order = till.order(json!({"product": "tool"})).await;
    assert_eq!(till.pay(&order).await["documents"], json!([]));
    let first = ask(&till, &order, "Typo Ltd").await.ok()["documents"][0].take();
    till.patch(&profile, json!({"legal_name": "Renamed", "tax_rate": 700})).await.ok();

    ask(&till, &order, "Typo Ltd").await.ok();
    ask(&till, &order, "Right Ltd").await.ok();

    assert_eq!(till.get(&format!("documents/{}", text(&first["id"]))).await.ok(), first);
    let corrected = [("1".into(), -11_900, -1900), ("2".into(), 11_900, 1900)];
    assert_eq!(issued(&till, &order).await[1..], corrected);
    for name in ["3", "4", "5"] {
        ask(&till, &order, name).await.ok();
    }
    ask(&till, &order, "6").await.fails(409, "ask the seller");
    let abroad = json!({"business": {"company": "Abroad"}, "tax_rate": 0});
    till.post(&format!("{}/documents", order.admin_path), abroad).await.ok();
    assert_eq!(issued(&till, &order).await.last(), Some(&("6".into(), 11_900, 0)));
    assert!(till.database().execute("DELETE FROM documents", []).is_err());
    let limited = till.scoped("read-only", json!({"products": ["app"]})).await;
    assert_eq!(limited.total("documents").await, 0);
}

#[tokio::test]
async fn test_coins_use_up_no_number_and_a_renewal_is_made_out_as_before() {
    let (till, _) = shop(Wallet::Regtest).await;
    till.yearly("pro", json!({"product_slug": "tool"})).await;
    let first = order(&till).await;
    let license = till.pay(&first).await;
    till.btcpay.set_wallet(Wallet::Mainnet);
    till.connect(&till.btcpay).await;

    let renewal = till.renewal(&license).await;
    let renewed = till.pay(&renewal).await;

    assert_eq!(issued(&till, &first).await[0].0, "none");
    assert_eq!(issued(&till, &renewal).await, [("1".into(), 11_900, 1900)]);
    assert_eq!(renewed["documents"][0]["buyer"]["company"], "Buyer <Ltd>");

    let abroad = json!({"business": {"company": "Abroad"}, "tax_rate": 0});
    till.post(&format!("{}/documents", renewal.admin_path), abroad).await.ok();
    let next = till.renewal(&license).await;
    till.pay(&next).await;
    assert_eq!(issued(&till, &next).await, [("3".into(), 11_900, 0)]);
}

#[tokio::test]
async fn the_correction_of_an_early_order_reaches_later_renewals() {
    let (till, _) = shop(Wallet::Mainnet).await;
    till.yearly("pro", json!({"product_slug": "tool"})).await;
    let first = order(&till).await;
    let license = till.pay(&first).await;
    let second = till.renewal(&license).await;
    till.pay(&second).await;
    let renewed = async || till.pay(&till.renewal(&license).await).await["documents"][0].take();
    let made_out = |it: &Value| (it["buyer"]["company"].clone(), it["tax_rate"].clone());

    let abroad = json!({"business": {"company": "Abroad"}, "tax_rate": 0});
    till.post(&format!("{}/documents", first.admin_path), abroad).await.ok();
    assert_eq!(made_out(&renewed().await), (json!("Abroad"), json!(0)));
    ask(&till, &second, "Renamed").await.ok();
    let last = renewed().await;

    assert_eq!(made_out(&last), (json!("Renamed"), json!(0)));
    assert_eq!(last["period"]["ends_at"], till.license_field(&license, "expires_at").await);
}

#[tokio::test]
async fn a_correction_keeps_the_currency_and_lists_say_which_invoice_holds() {
    let (till, profile) = shop(Wallet::Mainnet).await;
    let choose = async |currency: &str| {
        till.post("settings/preferences", json!({"currency": currency})).await.ok();
        let sql = "INSERT OR IGNORE INTO daily_rates VALUES (?, ?, '100000')";
        till.database().execute(sql, (till.clock.now().start_of_day(), currency)).unwrap();
    };
    choose("EUR").await;
    let order = till.order(json!({"business": {"company": "=Typo"}})).await;
    let first = till.pay(&order).await["documents"][0].take();
    choose("USD").await;
    till.patch(&profile, json!({"legal_name": "New Owner"})).await.ok();

    let corrected = ask(&till, &order, "Right").await.ok()["documents"][2].take();

    assert_eq!((&corrected["currency"], &corrected["sums"]), (&json!("EUR"), &first["sums"]));
    let (buyer, id) = (Browser::new(&till.url), text(&order.started["invoice_id"]));
    let list = buyer.get(&format!("/order/{id}/invoice")).await;
    list.says(200, "Valid. ").says(200, "Cancellation. ").says(200, "Cancelled. ");
    let old = buyer.get(&format!("/order/{id}/invoice?document={}", text(&first["id"]))).await;
    assert!(!old.says(200, "Seller GmbH").html.contains("New Owner"));
    let rows = table(text(&till.get("documents/export").await.ok()));
    let column = |name: &str| rows.iter().map(|row| row[name].as_str()).collect::<Vec<_>>();
    assert_eq!(column("buyer.company"), ["'=Typo", "'=Typo", "Right"]);
    assert_eq!(column("sums.tax_value")[0], first["sums"]["tax_value"].to_string());
    let limited = till.scoped("read-only", json!({"products": ["tool"]})).await;
    assert!(table(text(&limited.get("documents/export").await.ok())).is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn no_number_is_given_twice_however_often_one_backup_is_restored() {
    let (mut till, _) = shop(Wallet::Mainnet).await;
    let sell = async |till: &Till| {
        text(&till.pay(&order(till).await).await["documents"][0]["number"]).to_owned()
    };
    let mut given = vec![sell(&till).await];
    let archive = back_up(&till).await;
    given.push(sell(&till).await);

    for _ in 0..2 {
        till = restored_till(till, &archive).await;
        sell(&till).await;
        let all = till.get("documents").await.ok();
        let numbers = all["documents"].as_array().unwrap().iter().map(|it| text(&it["number"]));
        let new: Vec<_> = numbers.filter(|it| *it != given[0]).map(str::to_owned).collect();
        assert!(new.iter().all(|it| !given.contains(it)), "{new:?} after {given:?}");
        assert!(new.last().unwrap().ends_with("-00001"), "{new:?}");
        given.extend(new);
    }
}
