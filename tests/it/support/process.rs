use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use super::{Client, output, text};
use rustix::process::{Pid, Resource, Rlimit, prlimit};

/// The built binary, run in `folder` with no setting but a free port. `KEYSAT_BINARY` names
/// another, by its absolute path.
pub fn keysat(folder: &Path) -> Command {
    let other = std::env::var("KEYSAT_BINARY");
    program_in(folder, other.as_deref().unwrap_or(env!("CARGO_BIN_EXE_keysat")))
}

pub fn program_in(folder: &Path, program: &str) -> Command {
    let mut command = Command::new(program);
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
        Self::run(folder, keysat(folder).envs(vars.iter().copied()))
    }

    pub fn run(folder: &Path, command: &mut Command) -> Self {
        let log = File::create(folder.join("log")).unwrap();
        let mut child = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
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

    /// Writes past this size then fail, as on a full disk. `None` lifts the limit.
    pub fn limit_files_to(&self, bytes: Option<u64>) {
        let limit = Rlimit { current: bytes, maximum: None };
        prlimit(Some(Pid::from_child(&self.child)), Resource::Fsize, limit).unwrap();
    }

    pub fn peak_megabytes(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let kilobytes = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap();
        kilobytes.parse::<u64>().unwrap() / 1000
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
