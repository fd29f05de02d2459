//! A sandbox shop with sample data and a stand-in for BTCPay. Nothing outlives the process.

mod history;
mod shop;
mod stock;
mod story;

use anyhow::Result;
use data_encoding::HEXLOWER;

use self::shop::Shop;

async fn lived_in_shop(bind: &str) -> Result<Shop> {
    let shop = Shop::open(bind, history::DAYS).await?;
    stock::fill(&shop).await?;
    history::live_through(&shop).await?;
    let shop = shop.in_the_present().await?;
    shop.copy_off_site().await?;
    story::tell(&shop).await?;
    Ok(shop)
}

#[tokio::main]
async fn main() -> Result<()> {
    let bind = std::env::var("KEYSAT_BIND").unwrap_or_else(|_| "127.0.0.1:0".into());
    println!("Making {} days of sample orders…", history::DAYS);
    let shop = lived_in_shop(&bind).await?;
    let password = HEXLOWER.encode(&rand::random::<[u8; 8]>());
    shop.daemon.set_owner_password(&password).await?;

    let Shop { url, key, .. } = &shop;
    println!(
        "
A sandbox shop is running. Its checkout page pays at the press of a button.

  Shop        {url}/
  Buy page    {url}/buy/pixel-paint
  Admin       {url}/admin/ as admin, with the password {password}
  API         {url}/v1/openapi.json
  Master key  {key}

Ctrl-C stops it and deletes its data."
    );
    tokio::signal::ctrl_c().await?;
    shop.daemon.stop().await
}

#[tokio::test(flavor = "multi_thread")]
async fn the_shop_is_lived_in_and_the_story_is_true() -> Result<()> {
    let shop = lived_in_shop("127.0.0.1:0").await?;
    let report = shop.get("admin/reports/sales").await?;
    for (figure, least) in [("paid_orders", 100), ("refunded_orders", 3), ("subscriptions", 5)] {
        assert!(report[figure].as_i64() >= Some(least), "{figure} in {report}");
    }
    Ok(())
}
