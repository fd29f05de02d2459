use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};

use axum::http::{HeaderMap, StatusCode};
use hmac::{Hmac, KeyInit, Mac};
use parking_lot::Mutex;
use tokio::net::TcpListener;

use super::eventually;

/// A webhook endpoint that keeps what it is sent.
#[derive(Clone)]
pub struct Receiver {
    pub url: String,
    status: Arc<AtomicU16>,
    received: Arc<Mutex<Vec<(HeaderMap, String)>>>,
}

impl Receiver {
    pub async fn answering(status: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/hook", listener.local_addr().unwrap());
        let receiver = Self { url, status: Arc::new(status.into()), received: Arc::default() };
        let shared = receiver.clone();
        let router = axum::Router::new().fallback(async move |headers: HeaderMap, body: String| {
            let status = StatusCode::from_u16(shared.status.load(Ordering::SeqCst)).unwrap();
            shared.received.lock().push((headers, body));
            (status, [("location", "/elsewhere")])
        });
        tokio::spawn(axum::serve(listener, router).into_future());
        receiver
    }

    pub fn answer(&self, status: u16) {
        self.status.store(status, Ordering::SeqCst);
    }

    /// Everything so far, once there are at least `count` requests.
    pub async fn requests(&self, count: usize) -> Vec<(HeaderMap, String)> {
        eventually("webhooks", async || {
            Some(self.received.lock().clone()).filter(|all| all.len() >= count)
        })
        .await
    }
}

/// What a delivery's signature header must hold.
pub fn signature(secret: &str, body: &str) -> String {
    let mac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap();
    data_encoding::HEXLOWER.encode(&mac.chain_update(body).finalize().into_bytes())
}
