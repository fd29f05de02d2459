use std::io::{Write, stdout};

use tokio::signal::unix::{SignalKind, signal};

use crate::access::sign_in;
use crate::daemon::Daemon;
use crate::platform::clock::Clock;
use crate::platform::config::{BaseUrl, Config};

pub async fn run(config: Config) -> anyhow::Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let daemon = Daemon::start(config, Clock::system()).await?;
    if daemon.app.config.json_logs {
        let version = env!("CARGO_PKG_VERSION");
        tracing::info!(address = %daemon.address(), version, "listening");
    } else {
        // A closed standard output is no reason to stop serving.
        let _ = stdout().write_all(welcome(&daemon.app.config).as_bytes());
    }
    if !sign_in::has_owner(&daemon.app).await? {
        tracing::warn!("nobody can sign in to the admin pages yet; run `keysat set-password`");
    }

    tokio::select! {
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    daemon.stop().await?;
    tracing::info!("stopped");
    Ok(())
}

fn welcome(config: &Config) -> String {
    let program = std::env::args_os().next().unwrap_or_else(|| "keysat".into());
    format!(
        "Keysat {version} is listening on http://{bind}{mode}

  Data folder   {data}
  Master key    run `{program} credentials`
  Admin pages   {admin}/admin/
  API           {url}/v1/openapi.json
  First steps   {url}/llms.txt

",
        version = env!("CARGO_PKG_VERSION"),
        bind = config.bind,
        mode = if config.sandbox { " in SANDBOX mode" } else { "" },
        data = config.data_folder().display(),
        program = program.display(),
        admin = config.admin_bind.map_or_else(|| config.public_url(), BaseUrl::of_listener),
        url = config.public_url(),
    )
}
