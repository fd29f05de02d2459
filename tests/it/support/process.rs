use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use super::{Client, output, text};

/// The built binary, run in `folder` with no setting but a free port.
pub fn keysat(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_keysat"));
    command.current_dir(folder).env_clear().env("KEYSAT_BIND", "127.0.0.1:0");
    command
}

/// The binary, serving. It logs to `log` in its folder, and is killed when dropped.
pub struct Process {
    pub master: Client,
    child: Child,
}

impl Process {
    pub fn start(folder: &Path) -> Self {
        Self::start_with(folder, &[])
    }

    pub fn start_with(folder: &Path, vars: &[(&str, &str)]) -> Self {
        let log = File::create(folder.join("log")).unwrap();
        let mut child = keysat(folder)
            .envs(vars.iter().copied())
            .stdout(Stdio::piped())
            .stderr(log)
            .spawn()
            .unwrap();
        let mut greeting = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut greeting).unwrap();
        let url = greeting
            .split_whitespace()
            .find(|word| word.starts_with("http://"))
            .expect("no greeting");
        let credentials: serde_json::Value =
            serde_json::from_str(&output(keysat(folder).args(["credentials", "--json"]))).unwrap();
        Self { master: Client::new(url.into(), text(&credentials["master_key"])), child }
    }

    pub fn terminate(mut self) -> ExitStatus {
        output(Command::new("sh").args(["-c", &format!("kill -TERM {}", self.child.id())]));
        self.child.wait().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
