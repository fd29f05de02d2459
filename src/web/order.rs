//! A buyer's own order: its page, its key and its receipt.

use askama::Template;
use axum::response::{IntoResponse, Response};

use super::frame::Frame;
use super::progress::Stage;
use super::visit::Visit;
use crate::billing::ledger::Effect;
use crate::billing::orders::Detail;
use crate::billing::orders::buyer::{self, BuyerOrder};
use crate::billing::orders::receipt::{Receipt, ReceiptKind};
use crate::licensing::licenses::Status;
use crate::platform::download::Download;
use crate::platform::error::{Error, Result};
use crate::platform::format;
use crate::platform::id::InvoiceId;
use crate::platform::money::{Currency, Network, ProviderKind};
use crate::platform::secrets::Secret;
use crate::releases::offers::Downloads;

#[derive(Template)]
#[template(path = "shop/order.html")]
struct OrderPage<'a> {
    frame: &'a Frame,
    order: &'a BuyerOrder,
    stage: Stage,
    downloads: Downloads,
}

#[derive(Template)]
#[template(path = "shop/receipt.html")]
struct ReceiptPage<'a> {
    frame: &'a Frame,
    order: &'a BuyerOrder,
    receipt: &'a Receipt,
}

pub async fn show(mut visit: Visit) -> Result<Response> {
    let order = load(&mut visit).await?;
    let frame = visit.frame(&order.profile);
    let downloads = match key_to_offer(&order) {
        Some(key) => visit.downloads(&order.product_slug, Some(key)).await?,
        None => Downloads::default(),
    };
    Ok(frame.render(&OrderPage {
        frame: &frame,
        order: &order,
        stage: Stage::of(&order),
        downloads,
    }))
}

/// One word, which the page's script polls so that it reloads only when there is news.
pub async fn stage(mut visit: Visit) -> Result<Response> {
    Ok(Stage::of(&load(&mut visit).await?).as_str().into_response())
}

pub async fn key_file(mut visit: Visit) -> Result<Response> {
    let order = load(&mut visit).await?;
    let key = order.license_key.ok_or_else(|| Error::not_found("license key on this order"))?;
    let name = format!("{}-license.txt", order.product_slug);
    Ok(download(name, "text/plain; charset=utf-8", format!("{}\n", key.expose())))
}

pub async fn receipt(mut visit: Visit) -> Result<Response> {
    let order = load(&mut visit).await?;
    let frame = visit.frame(&order.profile);
    Ok(frame.render(&ReceiptPage { frame: &frame, order: &order, receipt: receipt_of(&order)? }))
}

pub async fn receipt_file(mut visit: Visit) -> Result<Response> {
    let order = load(&mut visit).await?;
    let name = format!("{}-receipt.json", order.product_slug);
    Ok(download(name, "application/json", serde_json::to_string_pretty(receipt_of(&order)?)?))
}

async fn load(visit: &mut Visit) -> Result<BuyerOrder> {
    buyer::view(visit.visitor.clone(), visit.subject("order")?).await
}

fn receipt_of(order: &BuyerOrder) -> Result<&Receipt> {
    order.receipt.as_ref().ok_or_else(|| Error::not_found("receipt on this order"))
}

fn download(name: String, media_type: &'static str, content: String) -> Response {
    Download::text(media_type, content).saved_as(name).into_response()
}

fn total(order: &BuyerOrder) -> String {
    format::price(order.charged_value, order.charged_currency)
}

fn is_gift(order: &BuyerOrder) -> bool {
    order.license_status == Some(Status::Active)
        && order.refunds.iter().filter_map(|it| it.record.effect).next_back() == Some(Effect::Gift)
}

fn is_void(order: &BuyerOrder) -> bool {
    order.detail == Some(Detail::Refunded) && order.license_status == Some(Status::Revoked)
}

fn key_to_offer(order: &BuyerOrder) -> Option<&Secret> {
    order.license_key.as_ref().filter(|_| !is_void(order))
}

fn test_network(order: &BuyerOrder) -> Option<Network> {
    order.network.filter(|network| *network != Network::Mainnet)
}

/// Where the original daemon showed an order. Buyers have bookmarked it.
pub async fn from_original_link(visit: Visit) -> Result<Response> {
    let id = visit.query.text("invoice_id").parse::<InvoiceId>();
    Ok(visit.to_order(id.map_err(|_| Error::not_found("order"))?))
}
