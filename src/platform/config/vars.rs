//! Reading one variable.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fmt::Display;
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;

use anyhow::{Context, anyhow, bail, ensure};
use ipnet::IpNet;

use crate::platform::input::tidy;
use crate::platform::secrets::{Secret, key_file};

const MIN_MASTER_KEY_LENGTH: usize = 32;

pub struct Vars(pub HashMap<OsString, OsString>);

impl Vars {
    /// An empty variable counts as unset. Errors name the variable, never its value.
    pub fn get<T, E: Display>(
        &self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> anyhow::Result<Option<T>> {
        let Some(value) = self.0.get(&OsString::from(name)) else { return Ok(None) };
        match tidy(value.to_str().with_context(|| format!("{name}: must be UTF-8 text"))?) {
            "" => Ok(None),
            text => parse(text).map(Some).map_err(|problem| anyhow!("{name}: {problem:#}")),
        }
    }

    pub fn master_key(&self, name: &str) -> anyhow::Result<Option<Secret>> {
        let direct = self.get(name, |text| usable_master_key(text.to_owned().into()))?;
        let from_file = self.get(&format!("{name}_FILE"), |path| {
            usable_master_key(key_file::read(path.as_ref())?)
        })?;
        if direct.is_some() && from_file.is_some() {
            bail!("{name}: set either this or {name}_FILE, not both");
        }
        Ok(direct.or(from_file))
    }
}

pub fn usable_master_key(key: Secret) -> anyhow::Result<Secret> {
    let text = key.expose();
    ensure!(
        text.len() >= MIN_MASTER_KEY_LENGTH,
        "must be at least {MIN_MASTER_KEY_LENGTH} characters"
    );
    ensure!(
        text.chars().all(|c| c.is_ascii_graphic()),
        "must be ASCII without spaces, to fit in a header"
    );
    Ok(key)
}

pub fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    text.replacen("localhost:", "127.0.0.1:", 1)
        .parse()
        .map_err(|_| "must be an address and a port, such as 127.0.0.1:8080")
}

pub fn number(range: RangeInclusive<u32>) -> impl Fn(&str) -> Result<u32, String> {
    move |text| {
        text.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
            format!("must be a whole number from {} to {}", range.start(), range.end())
        })
    }
}

pub fn switch(text: &str) -> Result<bool, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "1" | "true" | "yes" | "on" => Ok(true),
        "0" | "false" | "no" | "off" => Ok(false),
        _ => Err("must be 1, true, yes or on; or 0, false, no or off"),
    }
}

pub fn is_json(format: &str) -> Result<bool, &'static str> {
    match format.to_ascii_lowercase().as_str() {
        "json" => Ok(true),
        "text" => Ok(false),
        _ => Err("must be text or json"),
    }
}

pub fn networks(text: &str) -> Result<Vec<IpNet>, String> {
    text.split([',', ' '])
        .filter(|item| !item.is_empty())
        .map(|item| {
            (item.parse().or_else(|_| item.parse::<IpAddr>().map(IpNet::from)))
                .map_err(|_| format!("'{item}' is not an address or a range such as 10.0.3.0/24"))
        })
        .collect()
}
