//! What every call to another server has in common.

pub mod address_guard;

use std::error::Error;
use std::time::Duration;

use reqwest::{Certificate, ClientBuilder, redirect};

const MAX_ANSWER_BYTES: usize = 2 << 20;

/// Completes a sentence about a certificate that was refused.
pub const CERTIFICATE_RULE: &str = "it must be current, name this address, and come from an \
                                    authority of the system or in SSL_CERT_FILE";

/// In DER. They are added to the system's roots, which a minimal image does not have.
pub fn built_in_roots() -> impl Iterator<Item = &'static [u8]> {
    webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter().map(|root| &**root)
}

/// A client that follows no redirect, uses no ambient proxy, and gives up after `timeout`.
pub fn client(timeout: Duration) -> ClientBuilder {
    let roots = built_in_roots().filter_map(|root| Certificate::from_der(root).ok());
    ClientBuilder::new()
        .user_agent(concat!("keysat/", env!("CARGO_PKG_VERSION")))
        .tls_certs_merge(roots)
        .redirect(redirect::Policy::none())
        .no_proxy()
        .timeout(timeout)
}

/// Gives up on an answer that has no end.
pub async fn read_answer(mut answer: reqwest::Response) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    while let Some(chunk) = answer.chunk().await.map_err(cause)? {
        bytes.extend(chunk);
        if bytes.len() > MAX_ANSWER_BYTES {
            return Err("the answer is too long".into());
        }
    }
    Ok(bytes)
}

/// The root cause of a failed call, without the URL, which may hold a secret.
pub fn cause(error: reqwest::Error) -> String {
    if error.is_timeout() {
        return "no answer in time".to_owned();
    }
    let error = error.without_url();
    let mut cause: &dyn Error = &error;
    while let Some(source) = cause.source() {
        cause = source;
    }
    cause.to_string()
}
