use std::io::{Write, stdout};

use serde_json::json;

use crate::access::MasterKeys;
use crate::installation;
use crate::licensing::Issuer;
use crate::platform::clock::Clock;
use crate::platform::config::Config;

pub async fn run(config: Config, as_json: bool) -> anyhow::Result<()> {
    let app = installation::open(config, Clock::system())?;
    app.close().await;
    let master_key = MasterKeys::load(&app.config)?.current;
    let master_key = master_key.expose();
    let (pem, hex) =
        (Issuer::of(&app).public_key().public_key_pem, Issuer::of(&app).public_key_hex());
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
