use std::io::Write;
use std::ops::Deref;
use std::process::{Command, Output, Stdio};

use keysat::{Clock, Config, Daemon, Time};
use serde_json::Value;
use tempfile::TempDir;

use super::{Client, keysat, text};

pub const MASTER_KEY: &str = "the-master-key-of-the-test-server";
/// 2030-01-01T00:00:00Z.
pub const START: Time = Time::from_unix(1_893_456_000);

/// A daemon in this process, on a clock that the test moves. It derefs to the master's client.
pub struct Server {
    pub clock: Clock,
    pub folder: TempDir,
    daemon: Daemon,
    master: Client,
}

impl Server {
    /// With one product, `app`.
    pub async fn start() -> Self {
        Self::start_with(&[]).await
    }

    pub async fn start_with(vars: &[(&str, &str)]) -> Self {
        let server = Self::boot(TempDir::new().unwrap(), Clock::manual(START), vars).await;
        server.product("app", serde_json::json!({})).await;
        server
    }

    /// On data that is there already.
    pub async fn start_in(folder: TempDir) -> Self {
        Self::start_at(folder, START).await
    }

    pub async fn start_at(folder: TempDir, now: Time) -> Self {
        Self::boot(folder, Clock::manual(now), &[]).await
    }

    pub async fn restart(self) -> Self {
        self.restart_with(&[]).await
    }

    /// The port changes, unless `vars` sets `KEYSAT_BIND`.
    pub async fn restart_with(self, vars: &[(&str, &str)]) -> Self {
        self.restart_after(0, vars).await
    }

    /// `day` is such as `2031-01-01`.
    pub fn go_to(&self, day: &str) {
        self.clock.advance(format!("{day}T00:00:00Z").parse::<Time>().unwrap() - self.clock.now());
    }

    /// Restarts, after being off for so long.
    pub async fn restart_after(self, seconds: i64, vars: &[(&str, &str)]) -> Self {
        self.daemon.stop().await.unwrap();
        self.clock.advance(seconds);
        Self::boot(self.folder, self.clock, vars).await
    }

    /// The master's client on the public listener.
    pub fn in_public(&self) -> Client {
        Client::new(format!("http://{}", self.daemon.address()), MASTER_KEY)
    }

    pub fn database(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.folder.path().join("keysat.db")).unwrap()
    }

    /// The binary, on this server's data.
    pub fn keysat(&self) -> Command {
        let mut command = keysat(self.folder.path());
        command.env("KEYSAT_DB_PATH", "keysat.db");
        command
    }

    /// What the doctor finds when it holds each license against its ledger.
    pub fn ledger_check(&self) -> String {
        let mut doctor = self.keysat();
        doctor.args(["doctor", "--json"]).env("KEYSAT_ADMIN_API_KEY", MASTER_KEY);
        let report: Value = serde_json::from_slice(&doctor.output().unwrap().stdout).unwrap();
        let mut checks = report["checks"].as_array().unwrap().iter();
        let check = checks.find(|check| check["name"] == "ledgers").expect("no such check");
        format!("{}: {}", text(&check["status"]), text(&check["finding"]))
    }

    /// Runs the binary with one line of input.
    pub fn command(&self, arguments: &[&str], line: &str) -> Output {
        let mut child = self
            .keysat()
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // The pipe stays open, so a command that waited for its end would hang.
        let mut input = child.stdin.take().unwrap();
        let _ = write!(input, "{line}\r\n");
        child.wait_with_output().unwrap()
    }

    pub async fn stop(self) -> TempDir {
        self.daemon.stop().await.unwrap();
        self.folder
    }

    pub async fn boot(folder: TempDir, clock: Clock, vars: &[(&str, &str)]) -> Self {
        let db_path = folder.path().join("keysat.db");
        let base = [
            ("KEYSAT_BIND", "127.0.0.1:0"),
            ("KEYSAT_DB_PATH", db_path.to_str().unwrap()),
            ("KEYSAT_ADMIN_API_KEY", MASTER_KEY),
        ];
        let config = Config::from_vars(base.iter().chain(vars).copied()).unwrap();
        let daemon = Daemon::start(config, clock.clone()).await.unwrap();
        let master = Client::new(format!("http://{}", daemon.admin_address()), MASTER_KEY);
        Self { clock, folder, daemon, master }
    }
}

impl Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.master
    }
}
