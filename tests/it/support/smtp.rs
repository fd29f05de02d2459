use std::process::Stdio;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};

use super::python_tool;

/// A real SMTP server, which wants a password.
pub struct Smtp {
    /// What to post to `settings/mail`.
    pub settings: Value,
    lines: Lines<BufReader<ChildStdout>>,
    _child: Child,
}

impl Smtp {
    pub async fn start() -> Self {
        let mut command = Command::from(python_tool("python"));
        command.arg("tests/python/smtp_server.py").stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.kill_on_drop(true).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut smtp = Self { settings: Value::Null, lines, _child: child };
        smtp.settings = json!({
            "host": "127.0.0.1", "port": smtp.next().await, "security": "none",
            "username": "shop", "password": "the-smtp-password", "from_address": "shop@example.com",
        });
        smtp
    }

    pub async fn next(&mut self) -> Value {
        let line = tokio::time::timeout(Duration::from_mins(1), self.lines.next_line()).await;
        serde_json::from_str(&line.expect("no mail came").unwrap().unwrap()).unwrap()
    }
}
