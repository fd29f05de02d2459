//! The command line.

mod admins;
mod credentials;
mod installation;
mod receipt;
mod serve;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::installation::{AclCommand, AuditCommand, with_existing};
use crate::access::admins::OWNER;
use crate::config::Config;
use crate::input::Slug;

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
        /// The seller's public key, if it is not this installation's
        #[arg(long, value_name = "PEM_FILE")]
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
    start_logging(config.log_level);
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(async {
        match arguments.command.unwrap_or(Command::Serve) {
            Command::Serve => serve::run(config).await,
            Command::Credentials { json } => credentials::run(config, json).await,
            Command::SetPassword { user } => admins::set_password(config, user).await,
            Command::ClearTotp { user } => {
                with_existing(config, async |app| admins::clear_totp(app, user).await).await
            }
            Command::Acl(command) => {
                with_existing(config, async |app| installation::acl(app, command).await).await
            }
            Command::Audit(AuditCommand::Verify) => {
                with_existing(config, installation::verify_audit).await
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

/// Libraries are heard from `warn` up only: their chatter holds URLs and whole SQL files.
fn start_logging(level: tracing::Level) {
    use tracing_subscriber::prelude::*;
    use tracing_subscriber::{filter::Targets, fmt};

    // Request spans are at `error` level, so that every line has its trace id.
    let targets =
        Targets::new().with_default(level.min(tracing::Level::WARN)).with_target("keysat", level);
    let lines = fmt::layer()
        .with_target(false)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal());
    tracing_subscriber::registry().with(targets).with(lines).init();
}
