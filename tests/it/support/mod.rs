mod browser;
mod client;
mod copy;
mod form;
mod process;
mod programs;
mod receiver;
mod releases;
mod server;
mod smtp;
mod storage;
mod till;
mod trade;
mod zaprite;

use std::time::Duration;

pub use browser::{Browser, PASSWORD, Shown};
pub use client::{Answer, Client, text};
pub use copy::OffsiteCopy;
pub use form::Form;
pub use process::{Process, keysat, program_in};
pub use programs::{
    doc_script, output, output_meanwhile, python, python_tool, refuses, with_input,
};
pub use receiver::{Receiver, signature};
pub use releases::noise;
pub use server::{MASTER_KEY, START, Server};
pub use smtp::Smtp;
pub use storage::Storage;
pub use till::{Till, standin};
pub use trade::Order;
pub use zaprite::Zaprite;

pub const DAY: i64 = 86_400;
pub const PNG: &[u8] = include_bytes!("../../../examples/demo/pictures/paint-icon.png");

/// Waits for a background worker. The limit only turns a hang into a failure.
pub async fn eventually<T>(what: &str, mut check: impl AsyncFnMut() -> Option<T>) -> T {
    let started = std::time::Instant::now();
    while started.elapsed() < Duration::from_mins(2) {
        if let Some(found) = check().await {
            return found;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("gave up waiting for {what}");
}

/// Text as Windows tools save it.
pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}
