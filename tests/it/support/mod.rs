mod browser;
mod client;
mod process;
mod receiver;
mod server;
mod smtp;
mod till;
mod zaprite;

use std::process::Command;
use std::time::Duration;

pub use browser::{Browser, PASSWORD, Shown};
pub use client::{Answer, Client, text};
pub use process::{Process, keysat, program_in};
pub use receiver::Receiver;
pub use server::{MASTER_KEY, Server};
pub use smtp::Smtp;
pub use till::{Order, Till, standin};
pub use zaprite::Zaprite;

pub const DAY: i64 = 86_400;

/// Waits for a background worker. The limit only turns a hang into a failure.
pub async fn eventually<T>(what: &str, mut check: impl AsyncFnMut() -> Option<T>) -> T {
    for _ in 0..6000 {
        if let Some(found) = check().await {
            return found;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("gave up waiting for {what}");
}

/// A program from the Python environment that `make test` installs.
pub fn python_tool(name: &str) -> Command {
    let path = std::path::Path::new("target/venv/bin").join(name);
    assert!(path.exists(), "{} is missing; `make test` installs it", path.display());
    Command::new(path)
}

/// Runs a command that must succeed, and returns what it printed.
#[track_caller]
pub fn output(command: &mut Command) -> String {
    let output = command.env("NO_PROXY", "127.0.0.1").output().unwrap();
    let stdout = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{stdout}\n{}", String::from_utf8_lossy(&output.stderr));
    stdout
}

/// Runs a Python script that must succeed, beside a server in this process.
pub async fn python(arguments: &[&str]) -> String {
    let mut command = python_tool("python");
    command.args(arguments);
    tokio::task::spawn_blocking(move || output(&mut command)).await.unwrap()
}

#[track_caller]
pub fn refuses(command: &mut Command, mention: &str) {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && said.contains(mention), "no '{mention}' in: {said}");
}

/// The `sh` blocks of a doc as one script, to be run as this agent.
pub fn doc_script(doc: &str, agent: &Client) -> Command {
    let doc = std::fs::read_to_string(doc).unwrap();
    let script: String = doc.split("```").filter_map(|block| block.strip_prefix("sh\n")).collect();
    let mut command = Command::new("bash");
    command.args(["-euo", "pipefail", "-c", &script]).env("NO_PROXY", "127.0.0.1");
    command.envs([("KEYSAT_URL", &agent.url), ("KEYSAT_KEY", agent.token.as_ref().unwrap())]);
    command
}
