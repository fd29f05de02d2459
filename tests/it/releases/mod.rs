//! Publishing software, and who gets it.

mod copies;
mod downloads;
mod publishing;
mod rights;
mod updaters;

use std::path::{Path, PathBuf};

use crate::support::{Client, keysat, with_input};

fn stored_files(data_folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(data_folder.join("releases")).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// `keysat release publish`, run in `folder` with the publisher's key.
async fn publish(publisher: &Client, folder: &Path, arguments: &[&str]) -> Result<String, String> {
    let mut command = keysat(folder);
    command.args(["release", "publish", "--product", "app", "--url", &publisher.url]);
    command.args(arguments).env("KEYSAT_KEY", publisher.token.as_ref().unwrap());
    tokio::task::spawn_blocking(move || with_input(&mut command, b"")).await.unwrap()
}
