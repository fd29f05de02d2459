//! What can be checked without opening the installation.

use std::os::unix::fs::PermissionsExt;

use super::Check;
use crate::access::MasterKeys;
use crate::backup::archive::key_files;
use crate::licensing::Issuer;
use crate::platform::config::Config;
use crate::platform::secrets::Vault;
use crate::platform::{data_folder, db};

pub const DISK: &str = "disk space";
const MEBIBYTE: u64 = 1 << 20;

pub fn examine(config: &Config) -> Vec<Check> {
    if !config.db_path.exists() {
        let finding = format!("there is no database at {}", config.db_path.display());
        return vec![Check::failure(
            "database",
            finding,
            "Give this command the daemon's KEYSAT_DB_PATH",
        )];
    }
    vec![database(config), keys(config), disk(config)]
}

fn database(config: &Config) -> Check {
    const NAME: &str = "database";
    let checked = db::open(&config.db_path).and_then(|connection| {
        db::check_integrity(&connection)?;
        db::schema_version(&connection)
    });
    match checked {
        Ok(version) => Check::ok(NAME, format_args!("intact, at schema {version}")),
        Err(error) => Check::failure(
            NAME,
            format_args!("{error:#}"),
            "Stop Keysat, and run `keysat restore` with your newest backup",
        ),
    }
}

fn keys(config: &Config) -> Check {
    const NAME: &str = "key files";
    let path = config.secret_key_file();
    let fits =
        |vault| db::open(&config.db_path).is_ok_and(|connection| Issuer::fits(&connection, &vault));
    if !Vault::load(&path, true).is_ok_and(fits) {
        let problem = if path.exists() { "does not open the signing key" } else { "is missing" };
        let remedy = "Take secret.key from a backup of this installation, or point \
                      KEYSAT_SECRET_KEY_FILE at it";
        return Check::failure(NAME, format_args!("{} {problem}", path.display()), remedy);
    }
    if let Err(error) = MasterKeys::load(config) {
        return Check::failure(
            NAME,
            format_args!("{error:#}"),
            "Restore master.key, or delete it and run `keysat credentials` for a new one",
        );
    }
    for (name, path) in key_files(config) {
        let Ok(metadata) = path.metadata() else { continue };
        if metadata.permissions().mode() & 0o077 != 0 {
            return Check::warning(
                NAME,
                format_args!("other users can read {name}"),
                format_args!("Run `chmod 600 {}`", path.display()),
            );
        }
        if let Some(key) = name.strip_suffix(".key.previous") {
            let finding = format!("the old {key} key has not been retired");
            return Check::warning(
                NAME,
                finding,
                format_args!("Run `keysat rotate-{key}-key --finish`"),
            );
        }
    }
    Check::ok(NAME, "present, private and fitting the database")
}

fn disk(config: &Config) -> Check {
    match data_folder::free_bytes(config.data_folder()) {
        Ok(free) => judge_space(free, data_folder::database_bytes(config)),
        Err(error) => Check::warning(DISK, error, "Check that the data folder can be read"),
    }
}

/// A backup or an upgrade needs room for a copy of the database.
fn judge_space(free: u64, database_size: u64) -> Check {
    let finding = format!("{} MiB free", free / MEBIBYTE);
    if free < 20 * MEBIBYTE {
        Check::failure(DISK, finding, "Free some space now: on a full disk, no sale can be saved")
    } else if free < data_folder::reserve_for(database_size) {
        Check::warning(DISK, finding, "Free some space, or the next backup or upgrade may fail")
    } else {
        Check::ok(DISK, finding)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::installation::doctor::Health;

    #[test]
    fn space_is_judged_against_the_size_of_the_database() {
        let status = |free, size| judge_space(free * MEBIBYTE, size * MEBIBYTE).status;
        assert_eq!(
            [status(5, 1), status(1000, 600), status(1000, 1)],
            [Health::Failure, Health::Warning, Health::Ok]
        );
    }
}
