//! Where the seller lands after BTCPay's consent screen.

use askama::Template;
use axum::response::Response;

use super::failure;
use super::frame::Frame;
use crate::catalog::shop;
use crate::platform::app::App;
use crate::platform::error::Result;
use crate::platform::money::Network;
use crate::providers::connect::Connected;

#[derive(Template)]
#[template(path = "shop/connected.html")]
struct ConnectedPage<'a> {
    frame: &'a Frame,
    outcome: Result<&'a Connected, String>,
}

pub async fn connect_result(app: &App, result: Result<Connected>) -> Response {
    let root = format!("{}/", app.config.public_url());
    let frame = Frame::new(app, &root, shop::owner(app).await.ok().as_ref());
    let outcome = result.as_ref().map_err(failure::explain);
    let page = super::private(frame.render(&ConnectedPage { frame: &frame, outcome }));
    match &result {
        Ok(_) => page,
        Err(error) => failure::mark(page, error),
    }
}
