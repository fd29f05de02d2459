//! The command line.

mod admins;
mod credentials;
mod existing;
mod import;
mod import_csv;
mod logging;
mod offsite;
mod prompt;
mod receipt;
mod release;
mod restore;
mod serve;
mod upkeep;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::existing::{AclCommand, AuditCommand, with_existing};
use crate::access::admins::OWNER;
use crate::installation::doctor::Area;
use crate::platform::config::Config;
use crate::platform::input::Slug;
use crate::platform::secrets::RotationStage;

/// Sells and validates software licenses. Settings come from KEYSAT_* environment variables.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server (the default)
    Serve,
    /// Show the master key and the public key
    Credentials {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Set a password from one line of standard input, and sign that admin out everywhere
    SetPassword {
        #[arg(long, default_value = OWNER)]
        user: Slug,
    },
    /// Switch off an admin's two-step sign-in
    ClearTotp {
        #[arg(long, default_value = OWNER)]
        user: Slug,
    },
    /// Save the database, the keys and the releases as one archive. The server may be running
    Backup { file: PathBuf },
    /// Check an archive or the off-site copy, and put it in place. The server must be stopped
    Restore(restore::RestoreArguments),
    /// Say that another tool has put an older data folder back. The server must be stopped
    NoteRestore {
        /// Do not believe keys that were issued or changed since
        #[arg(long)]
        no_healing: bool,
    },
    /// Set up or look at the continuous copy on another disk or server
    Offsite(offsite::OffsiteArguments),
    /// Make a new master key. The old one works too until --finish
    RotateMasterKey {
        /// Retire the old key
        #[arg(long, conflicts_with = "undo")]
        finish: bool,
        /// Drop the new key, and keep the old one
        #[arg(long)]
        undo: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Encrypt stored secrets under a new key. The old one is kept until --finish
    RotateSecretKey {
        /// Delete the old key
        #[arg(long)]
        finish: bool,
    },
    /// Check the installation, and say what to do about each problem
    Doctor {
        /// Check only this
        #[arg(value_parser = ["payments", "offsite"])]
        area: Option<String>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Publish software on a shop, from any machine
    #[command(subcommand)]
    Release(release::ReleaseCommand),
    /// Bring licenses from elsewhere
    #[command(subcommand)]
    Import(import::ImportCommand),
    /// Read, check or apply the allow-lists of API keys and admins
    #[command(subcommand)]
    Acl(AclCommand),
    /// Work with the audit log
    #[command(subcommand)]
    Audit(AuditCommand),
    /// Work with signed receipts
    #[command(subcommand)]
    Receipt(ReceiptCommand),
}

#[derive(Subcommand)]
enum ReceiptCommand {
    /// Check a receipt's hash and signature
    Verify {
        file: PathBuf,
        /// The seller's public key, if it is not this installation's: a file, or 64 hex digits
        #[arg(long, value_name = "KEY")]
        public_key: Option<PathBuf>,
    },
}

pub fn run() -> ExitCode {
    match dispatch(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("keysat: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(arguments: Arguments) -> anyhow::Result<()> {
    let config = Config::from_vars(std::env::vars_os())?;
    logging::start(&config);
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(async {
        match arguments.command.unwrap_or(Command::Serve) {
            Command::Serve => serve::run(config).await,
            Command::Credentials { json } => credentials::run(config, json).await,
            Command::SetPassword { user } => admins::set_password(config, user).await,
            Command::ClearTotp { user } => {
                with_existing(config, async |app| admins::clear_totp(app, user).await).await
            }
            Command::Backup { file } => {
                with_existing(config, async |app| upkeep::backup(app, file).await).await
            }
            Command::Restore(arguments) => restore::run(config, arguments).await,
            Command::NoteRestore { no_healing } => restore::note(&config, !no_healing),
            Command::Offsite(arguments) => {
                with_existing(config, async |app| offsite::run(app, arguments).await).await
            }
            Command::RotateMasterKey { finish, undo, json } => {
                let stage = match (finish, undo) {
                    (true, _) => RotationStage::Finish,
                    (_, true) => RotationStage::Undo,
                    _ => RotationStage::Start,
                };
                with_existing(config, async |app| upkeep::rotate_master_key(app, stage, json).await)
                    .await
            }
            Command::RotateSecretKey { finish } => {
                with_existing(config, async |app| upkeep::rotate_secret_key(app, finish).await)
                    .await
            }
            Command::Doctor { area, json } => {
                upkeep::doctor(config, area.as_deref().and_then(Area::named), json).await
            }
            Command::Release(command) => release::run(command).await,
            Command::Import(command) => import::run(config, command).await,
            Command::Acl(command) => {
                with_existing(config, async |app| existing::acl(app, command).await).await
            }
            Command::Audit(AuditCommand::Verify { json }) => {
                with_existing(config, async |app| existing::verify_audit(app, json).await).await
            }
            Command::Receipt(ReceiptCommand::Verify { file, public_key }) => {
                receipt::verify(config, &file, public_key.as_deref()).await
            }
        }
    });
    // A name look-up that hangs must not hold up the exit.
    runtime.shutdown_background();
    result
}
