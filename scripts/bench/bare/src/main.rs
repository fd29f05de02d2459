//! The ceiling for `make bench`: an axum handler that reads a request and does nothing with it.

use axum::body::Bytes;
use axum::routing::post;
use axum::serve::ListenerExt;

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("Listening on http://{}", listener.local_addr()?);
    let router = axum::Router::new().route("/v1/validate", post(async |_: Bytes| r#"{"ok":true}"#));
    axum::serve(listener.tap_io(|stream| drop(stream.set_nodelay(true))), router).await
}
