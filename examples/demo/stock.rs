//! The sample seller, and what they sell.

use anyhow::Result;
use reqwest::Method;
use serde_json::json;

use crate::shop::{DAY, Shop, text};

const PAINT: &str = "A fast editor for pixel art and sprite animation. It works offline, and your \
files stay yours.

- **Layers and onion skins** for frame-by-frame work
- **Palettes** that recolour a whole sheet at once
- **Export** to GIF, PNG and sprite sheets

This is a sample product. Its downloads hold a line of text.";

const TIDES: &str = "Tide forecasts in your menu bar, with no account and no network.

This is a sample product, priced in satoshis.";

pub async fn fill(shop: &Shop) -> Result<()> {
    name_the_seller(shop).await?;
    add_products(shop).await?;
    add_tiers(shop).await?;
    let code = json!({"code": "LAUNCH20", "kind": "percent", "amount": 2000});
    shop.post("admin/discount-codes", code).await.map(drop)
}

async fn name_the_seller(shop: &Shop) -> Result<()> {
    let list = shop.get("admin/merchant-profiles").await?;
    let path = format!("admin/merchant-profiles/{}", text(&list["profiles"][0], "id")?);
    let profile = json!({
        "name": "Sample Software", "legal_name": "Sample Software Ltd", "brand_color": "#0f766e",
        "legal_address": "1 Sample Street\nSampleton", "tax_number": "XX000000000",
        "tax_name": "VAT", "tax_rate": 2000, "support_email": "help@example.com",
        "terms_url": "https://example.com/terms", "privacy_url": "https://example.com/privacy",
        "refund_policy_url": "https://example.com/refunds",
    });
    shop.call(Method::PATCH, &path, |request| request.json(&profile)).await?;
    shop.put(&format!("{path}/logo"), include_bytes!("pictures/logo.png")).await?;
    let preferences = json!({"currency": "USD", "time_zone": "America/New_York"});
    shop.post("admin/settings/preferences", preferences).await.map(drop)
}

async fn add_products(shop: &Shop) -> Result<()> {
    let paint = json!({
        "slug": "pixel-paint", "name": "Pixel Paint", "description": PAINT,
        "price_currency": "USD", "price_value": 4900,
        "entitlements_catalog": [
            {"slug": "layers", "name": "Unlimited layers"},
            {"slug": "export", "name": "GIF and sheet export"},
            {"slug": "scripts", "name": "Scripting"},
        ],
    });
    let tides = json!({
        "slug": "tide-tables", "name": "Tide Tables", "description": TIDES, "price_sats": 12_000,
    });
    let paint = shop.post("admin/products", paint).await?;
    let tides = shop.post("admin/products", tides).await?;
    let pictures: [(_, _, &[u8]); 5] = [
        (&paint, "icon", include_bytes!("pictures/paint-icon.png")),
        (&paint, "screenshot&caption=The+editor", include_bytes!("pictures/paint-editor.png")),
        (&paint, "screenshot&caption=Four+frames", include_bytes!("pictures/paint-frames.png")),
        (&tides, "icon", include_bytes!("pictures/tides-icon.png")),
        (&tides, "screenshot&caption=Two+tides", include_bytes!("pictures/tides-chart.png")),
    ];
    for (product, role, file) in pictures {
        let path = format!("admin/products/{}/pictures?role={role}", text(product, "id")?);
        shop.put(&path, file).await?;
    }
    Ok(())
}

async fn add_tiers(shop: &Shop) -> Result<()> {
    let tiers = [
        json!({
            "slug": "trial", "name": "Try it", "description": "See whether it suits you.",
            "price_value_override": 0, "is_trial": true, "duration_seconds": 14 * DAY,
            "entitlements": ["layers"],
        }),
        json!({
            "slug": "monthly", "name": "Monthly", "description": "Pay as you go.",
            "price_value_override": 600, "is_recurring": true, "renewal_period_months": 1,
            "grace_period_days": 5, "max_machines": 2, "entitlements": ["layers", "export"],
        }),
        json!({
            "slug": "personal", "name": "Personal", "description": "For one artist.",
            "max_machines": 2, "highlighted": true, "entitlements": ["layers", "export"],
            "updates_seconds": 365 * DAY, "updates_price": 1900,
        }),
        json!({
            "slug": "studio", "name": "Studio", "description": "For each artist in a team.",
            "price_value_override": 8900, "max_machines": 3, "max_quantity": 50,
            "entitlements": ["layers", "export", "scripts"],
        }),
    ];
    for mut tier in tiers {
        tier["product_slug"] = json!("pixel-paint");
        shop.post("admin/policies", tier).await?;
    }
    Ok(())
}

pub async fn publish(shop: &Shop, product: &str, version: &str, notes: &str) -> Result<()> {
    let draft = json!({"product_slug": product, "version": version, "notes": notes});
    let path =
        format!("admin/releases/{}", text(&shop.post("admin/releases", draft).await?, "id")?);
    for (ending, system) in [("exe", "windows"), ("dmg", "macos"), ("AppImage", "linux")] {
        let file = format!("A sample file, and no program: {product} {version} for {system}.\n");
        let name = format!("{product}-{version}.{ending}");
        shop.put(&format!("{path}/files/{name}?os={system}"), file.as_bytes()).await?;
    }
    shop.post(&format!("{path}/publish"), json!({})).await.map(drop)
}
