//! Commands that let an admin back in.

use std::io::{Write, stdout};

use super::prompt;
use crate::access::{Permit, admins, totp};
use crate::installation;
use crate::platform::app::App;
use crate::platform::clock::Clock;
use crate::platform::config::Config;
use crate::platform::input::Slug;

/// Works on an empty data folder too, so that the owner can exist before the first start.
pub async fn set_password(config: Config, user: Slug) -> anyhow::Result<()> {
    let password = prompt::line(&format!("New password for {user}"))?.unwrap_or_default();
    let app = installation::open(config, Clock::system())?;
    let result = admins::set_password_locally(&app, &user, password.expose()).await;
    app.close().await;
    result?;
    Ok(writeln!(stdout(), "The password of {user} is set, and their sessions have ended.")?)
}

pub async fn clear_totp(app: &App, user: Slug) -> anyhow::Result<()> {
    totp::clear(Permit::local(app).await?, user.clone()).await?;
    Ok(writeln!(stdout(), "{user} now signs in with the password alone.")?)
}
