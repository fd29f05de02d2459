use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Client, eventually, keysat, text, with_input};

/// A shop's off-site copy, and what it takes to restore it.
pub struct OffsiteCopy {
    pub settings: Value,
    pub key: String,
    /// Its destination, if that is a folder.
    pub folder: TempDir,
}

fn files_in(path: PathBuf) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(&path) else { return vec![path] };
    entries.flat_map(|entry| files_in(entry.unwrap().path())).collect()
}

impl OffsiteCopy {
    pub async fn in_folder(master: &Client) -> Self {
        let folder = TempDir::new().unwrap();
        let settings = json!({"url": format!("file://{}", folder.path().display())});
        Self { folder, ..Self::at(master, settings).await }
    }

    pub async fn at(master: &Client, settings: Value) -> Self {
        let saved = master.post("settings/offsite", settings.clone()).await.ok();
        master.copy_when("current").await;
        Self { settings, key: text(&saved["recovery_key"]).into(), folder: TempDir::new().unwrap() }
    }

    /// In the order in which they were written.
    pub fn pieces(&self) -> Vec<PathBuf> {
        let mut pieces = files_in(self.folder.path().into());
        pieces.retain(|path| path.extension().is_some_and(|it| it == "age"));
        pieces.sort_by_key(|path| path.file_name().unwrap().to_owned());
        pieces
    }

    /// Into `keysat.db` in the folder.
    pub fn restore_to(&self, folder: &Path, more: &[&str]) -> Result<String, String> {
        let mut command = keysat(folder);
        command.env("KEYSAT_DB_PATH", "keysat.db").args([
            "restore",
            "--from",
            text(&self.settings["url"]),
        ]);
        let username = self.settings["username"].as_str();
        command.args(username.into_iter().flat_map(|name| ["--username", name])).args(more);
        let password = self.settings["password"].as_str().unwrap_or_default();
        with_input(&mut command, format!("{}\n{password}\n", self.key).as_bytes())
    }

    pub fn restore(&self, more: &[&str]) -> TempDir {
        let folder = TempDir::new().unwrap();
        self.restore_to(folder.path(), more).unwrap();
        folder
    }
}

impl Client {
    /// Waits for the off-site copy to be in this state.
    pub async fn copy_when(&self, state: &str) -> Value {
        self.copy_that(state, |copy| copy["state"] == state).await
    }

    pub async fn copy_that(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(what, async || Some(self.get("settings/offsite").await.ok()).filter(&holds))
            .await
    }
}
