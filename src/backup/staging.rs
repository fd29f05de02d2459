use std::fs::{self, File};
use std::path::Path;

use tempfile::TempDir;

use super::archive::DATABASE;
use crate::platform::config::Config;

const STAGING_PREFIX: &str = ".staging-";

/// A folder for files in the making. It is in the data folder, since `/tmp` may be small, or
/// memory.
pub struct Staging {
    folder: TempDir,
    _in_use: File,
}

impl Staging {
    /// Also clears away what a killed process left behind, which its lock gives away.
    pub fn new(config: &Config) -> std::io::Result<Self> {
        for entry in fs::read_dir(config.data_folder())?.flatten() {
            if entry.file_name().to_string_lossy().starts_with(STAGING_PREFIX)
                && entry.path().join(DATABASE).exists()
                && File::open(entry.path()).is_ok_and(|folder| folder.try_lock().is_ok())
            {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
        let mut builder = tempfile::Builder::new();
        builder
            .prefix(STAGING_PREFIX)
            .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.tempdir_in(config.data_folder())?;
        let in_use = File::open(folder.path())?;
        in_use.lock()?;
        Ok(Self { folder, _in_use: in_use })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}
