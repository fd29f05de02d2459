//! Running other programs.

use std::io::Write;
use std::process::{Command, Stdio};

use super::Client;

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

/// As `output`, but a server in this process goes on answering.
pub async fn output_meanwhile(mut command: Command) -> String {
    tokio::task::spawn_blocking(move || output(&mut command)).await.unwrap()
}

pub async fn python(arguments: &[&str]) -> String {
    let mut command = python_tool("python");
    command.args(arguments);
    output_meanwhile(command).await
}

#[track_caller]
pub fn refuses(command: &mut Command, mention: &str) {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && said.contains(mention), "no '{mention}' in: {said}");
}

/// What it printed, or else its complaint.
pub fn with_input(command: &mut Command, input: &[u8]) -> Result<String, String> {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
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
