use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};

use super::python_tool;

/// A real SMTP server, which wants a password.
pub struct Smtp {
    /// What to post to `settings/mail`.
    pub settings: Value,
    lines: Lines<BufReader<ChildStdout>>,
    folder: TempDir,
    _child: Child,
}

impl Smtp {
    pub async fn start() -> Self {
        Self::with_security("none").await
    }

    pub async fn with_security(security: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let mut command = Command::from(python_tool("python"));
        command.args(["tests/python/smtp_server.py", security]).arg(folder.path());
        command.stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.kill_on_drop(true).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut smtp = Self { settings: Value::Null, lines, folder, _child: child };
        smtp.settings = json!({
            "host": "127.0.0.1", "port": smtp.next().await, "security": security,
            "username": "shop", "password": "the-smtp-password", "from_address": "shop@example.com",
        });
        smtp
    }

    /// The certificate of the authority that vouches for it.
    pub fn authority(&self) -> PathBuf {
        self.folder.path().join("authority.pem")
    }

    pub async fn next(&mut self) -> Value {
        let line = tokio::time::timeout(Duration::from_mins(1), self.lines.next_line()).await;
        serde_json::from_str(&line.expect("no mail came").unwrap().unwrap()).unwrap()
    }
}
