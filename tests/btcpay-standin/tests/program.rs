//! This test also makes Cargo build the program, which the tutorial's test runs.

use std::process::Command;

#[test]
fn it_asks_for_a_port() {
    let output = Command::new(env!("CARGO_BIN_EXE_btcpay-standin")).output().unwrap();

    assert!(!output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("give the port"));
}
