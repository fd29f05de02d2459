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
    let (pem, hex) = (app.issuer.public_key().public_key_pem, app.issuer.public_key_hex());
    if as_json {
        let keys = json!({"master_key": master_key, "public_key_pem": pem, "public_key_hex": hex});
        writeln!(stdout(), "{keys:#}")?;
    } else {
        write!(
            stdout(),
            "master_key: {master_key}\npublic_key_hex: {hex}\n\n\
             The public key, to ship in your app:\n{pem}"
        )?;
    }
    Ok(())
}
