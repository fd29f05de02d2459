use std::process::Stdio;

use serde_json::Value;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use super::{output, python_tool};

/// A real server for the off-site copy: `s3` is moto, and `webdav` is wsgidav.
pub struct Storage {
    /// What to post to `settings/offsite`.
    pub settings: Value,
    _folder: TempDir,
    child: Child,
}

impl Storage {
    pub async fn start(kind: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let mut command = Command::from(python_tool("python"));
        command.args(["tests/python/storage_server.py", kind]).arg(folder.path());
        command.env("NO_PROXY", "127.0.0.1").env("AWS_EC2_METADATA_DISABLED", "true");
        let mut child = command.stdout(Stdio::piped()).kill_on_drop(true).spawn().unwrap();
        let line = BufReader::new(child.stdout.take().unwrap()).lines().next_line().await;
        let settings = serde_json::from_str(&line.unwrap().expect("it did not start")).unwrap();
        Self { settings, _folder: folder, child }
    }

    /// `STOP` makes it hang, and `CONT` go on.
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id().unwrap());
        output(std::process::Command::new("sh").args(["-c", &kill]));
    }
}
