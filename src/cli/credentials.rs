use std::io::{Write, stdout};

use serde_json::json;

use crate::access::MasterKeys;
use crate::app::App;
use crate::clock::Clock;
use crate::config::Config;

pub async fn run(config: Config, as_json: bool) -> anyhow::Result<()> {
    let app = App::open(config, Clock::system())?;
    app.close().await;
    let master_key = MasterKeys::load(&app.config)?.current;
    let master_key = master_key.expose();
    let public_key = app.issuer.public_key().public_key_pem;
    if as_json {
        writeln!(
            stdout(),
            "{:#}",
            json!({"master_key": master_key, "public_key_pem": public_key})
        )?;
    } else {
        write!(
            stdout(),
            "master_key: {master_key}\n\nThe public key, to ship in your app:\n{public_key}"
        )?;
    }
    Ok(())
}
