//! The stand-in by itself, for the tutorial. Its one argument is a port, and 0 picks a free one.

use std::error::Error;
use std::net::Ipv4Addr;
use std::time::UNIX_EPOCH;

use btcpay_standin::Btcpay;
use tokio::net::TcpListener;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let port: u16 = std::env::args().nth(1).ok_or("give the port to listen on")?.parse()?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    let now = || UNIX_EPOCH.elapsed().unwrap_or_default().as_secs().cast_signed();
    let btcpay = Btcpay::serve(listener, now);
    println!("A stand-in for BTCPay is at {}. It forgets all when it stops.", btcpay.url());
    std::future::pending().await
}
