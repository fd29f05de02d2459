//! Secrets come on standard input, since arguments show in process listings.

use std::io::{BufRead, IsTerminal, Read, stdin};

use anyhow::{Context, ensure};

use crate::platform::input::{Name, tidy};
use crate::platform::secrets::Secret;

const MAX_LINE_BYTES: usize = 4096;

/// One line, without its end. `None` once the input is over.
pub fn line(label: &str) -> anyhow::Result<Option<Secret>> {
    if stdin().is_terminal() {
        eprint!("{label} (it shows as you type): ");
    }
    let mut bytes = Vec::new();
    let length = stdin().lock().take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut bytes)?;
    ensure!(length <= MAX_LINE_BYTES, "a line of standard input has over {MAX_LINE_BYTES} bytes");
    // What is left of ASCII text that Windows has saved as UTF-16.
    if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
        bytes.drain(..2);
    }
    bytes.retain(|byte| *byte != 0);
    let line =
        Secret::from(String::from_utf8(bytes).ok().context("standard input is not UTF-8 text")?);
    let text = line.expose().trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
    Ok((length > 0).then(|| text.to_owned().into()))
}

/// Skips empty lines and comments, as an identity file of `age` has them.
pub fn secret(label: &str) -> anyhow::Result<Option<Secret>> {
    loop {
        match line(label)? {
            Some(line) if matches!(tidy(line.expose()).chars().next(), None | Some('#')) => {}
            other => return Ok(other),
        }
    }
}

pub fn password_for(username: Option<&Name>) -> anyhow::Result<Option<Secret>> {
    username.map_or(Ok(None), |name| line(&format!("Password or secret key of {name}")))
}
