//! The real limits, on a time scale that a test can wait for.

use std::net::SocketAddr;

use axum::response::IntoResponse;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout};

use super::*;
use crate::http::read_body;

const SPEED: u32 = 60;
const HEAD: &str = "POST / HTTP/1.1\r\nHost: shop\r\nContent-Length: 2\r\n\r\n";
/// Caddy's. That of StartOS is 60 seconds (`net/http.rs` in its `start-core`).
const LONGEST_PROXY_PAUSE: Duration = Duration::from_mins(2);

async fn start(connections: usize) -> SocketAddr {
    let (idle, headers) = (IDLE_TIME_LIMIT / SPEED, HEADER_TIME_LIMIT / SPEED);
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let echo = |_, request: Request| async { read_body(request.into_body()).await.into_response() };
    let limits = Limits { idle, headers, connections };
    tokio::spawn(serve_within(limits, listener, echo, CancellationToken::new()));
    address
}

async fn connect(address: SocketAddr) -> TcpStream {
    TcpStream::connect(address).await.unwrap()
}

async fn pause(time: Duration) {
    sleep(time / SPEED).await;
}

async fn is_answered_after(stream: &mut TcpStream, rest_of_request: &str) -> bool {
    let _ = stream.write_all(rest_of_request.as_bytes()).await;
    let mut answer = Vec::new();
    while stream.read_buf(&mut answer).await.is_ok_and(|count| count > 0) {
        if answer.ends_with(b"\r\n\r\nhi") {
            return true;
        }
    }
    false
}

async fn is_served(stream: &mut TcpStream) -> bool {
    is_answered_after(stream, &format!("{HEAD}hi")).await
}

async fn closes_within(stream: &mut TcpStream, time: Duration) -> bool {
    timeout(time / SPEED, stream.read_to_end(&mut Vec::new())).await.is_ok()
}

#[tokio::test]
async fn a_connection_outlasts_a_proxys_pause_before_and_between_requests() {
    let mut stream = connect(start(8).await).await;
    for _ in 0..2 {
        pause(LONGEST_PROXY_PAUSE).await;
        assert!(is_served(&mut stream).await);
    }
}

#[tokio::test]
async fn an_idle_connection_is_closed_in_the_end() {
    let mut stream = connect(start(8).await).await;
    assert!(is_served(&mut stream).await);
    assert!(closes_within(&mut stream, 2 * IDLE_TIME_LIMIT).await);
}

#[tokio::test]
async fn trickling_headers_are_cut_off_counting_from_their_first_byte() {
    let address = start(8).await;
    for earlier_requests in 0..2 {
        let mut stream = connect(address).await;
        for _ in 0..earlier_requests {
            assert!(is_served(&mut stream).await);
        }
        pause(HEADER_TIME_LIMIT).await;
        let began = Instant::now();
        stream.write_all(b"GET / HTTP/1.1\r\nSlow: ").await.unwrap();
        while !closes_within(&mut stream, HEADER_TIME_LIMIT / 5).await {
            assert!(began.elapsed() * SPEED < IDLE_TIME_LIMIT / 2, "it is still open");
            let _ = stream.write_all(b"a").await;
        }
        assert!(began.elapsed() * SPEED >= HEADER_TIME_LIMIT);
    }
}

#[tokio::test]
async fn the_limit_on_headers_ends_with_them() {
    let mut stream = connect(start(8).await).await;
    let (first, second) = HEAD.split_at(10);
    for (part, time) in [(first, Duration::from_secs(1)), (second, 2 * HEADER_TIME_LIMIT)] {
        stream.write_all(part.as_bytes()).await.unwrap();
        pause(time).await;
    }
    assert!(is_answered_after(&mut stream, "hi").await);

    pause(2 * HEADER_TIME_LIMIT).await;
    assert!(is_served(&mut stream).await);
    pause(Duration::from_secs(1)).await;
    stream.write_all(first.as_bytes()).await.unwrap();
    assert!(closes_within(&mut stream, IDLE_TIME_LIMIT / 2).await);
}

#[tokio::test]
async fn a_newcomer_takes_the_place_of_the_longest_unused() {
    let address = start(3).await;
    let mut open = Vec::new();
    for _ in 0..3 {
        open.push(connect(address).await);
        assert!(is_served(open.last_mut().unwrap()).await);
    }
    assert!(is_served(&mut open[0]).await);

    assert!(is_served(&mut connect(address).await).await);

    for (stream, is_kept) in open.iter_mut().zip([true, false, true]) {
        assert_eq!(is_served(stream).await, is_kept);
    }
}
