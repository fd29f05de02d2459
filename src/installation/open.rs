//! From a data folder to an [`App`].

use anyhow::{Context, ensure};

use crate::access::{self, MasterKeys};
use crate::billing::{self, backfill, healing};
use crate::platform::app::{App, States};
use crate::platform::clock::Clock;
use crate::platform::config::Config;
use crate::platform::data_folder;
use crate::platform::db::{self, Writer};
use crate::platform::secrets::Vault;
use crate::{audit, licensing, providers, releases, transfer};

/// Sets up whatever a new data folder lacks. Safe beside a running daemon.
pub fn open(config: Config, clock: Clock) -> anyhow::Result<App> {
    let (path, key_file) = (&config.db_path, config.secret_key_file());
    let _setup_lock = data_folder::lock_for_setup(&config)?;
    ensure!(
        !data_folder::restore_marker(&config).exists(),
        "a restore into this data folder was interrupted; run `keysat restore` again"
    );
    let mut connection = db::open(path)?;
    let version = db::schema_version(&connection)
        .with_context(|| format!("cannot use the database {}", path.display()))?;
    let vault = Vault::load(&key_file, version > 0)?;
    db::migrate(&mut connection, path, version)?;
    let issuer = licensing::Issuer::load_or_create(&connection, &vault, &key_file, clock.now())?;
    backfill::finish(&mut connection, clock.now()).context("cannot write the ledgers")?;
    MasterKeys::load_or_create(&config)?;

    let licensing =
        licensing::State::new(&clock, issuer, |app, key| Box::pin(healing::heal(app, key)));
    let on_commit = licensing.watch(&connection)?;
    let states = States::default()
        .with(licensing)
        .with(access::State::new(&clock))
        .with(audit::RefusalBudget::new(&clock))
        .with(billing::State::new(&clock))
        .with(releases::Allowances::new())
        .with(providers::Registry::default())
        .with(transfer::uploads::Uploads::default());
    Ok(App::new(config, clock, vault, Writer::start(connection, on_commit)?, states))
}
