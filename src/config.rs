//! The environment, read once at boot. `docs/configuration.md` describes each variable.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fmt::{self, Display};
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use ed25519_dalek::VerifyingKey;
use ipnet::IpNet;

use crate::error::{Error, Kind};
use crate::input::{HttpUrl, text_enum, tidy};
use crate::licensing::key;
use crate::secrets::{Secret, key_file};

const MIN_MASTER_KEY_LENGTH: usize = 32;

#[derive(Debug, Clone)]
pub struct Config {
    pub(crate) bind: SocketAddr,
    pub(crate) admin_bind: Option<SocketAddr>,
    pub(crate) db_path: PathBuf,
    pub(crate) master_key: Option<Secret>,
    pub(crate) previous_master_key: Option<Secret>,
    pub(crate) sandbox: bool,
    pub(crate) trusted_proxies: Vec<IpNet>,
    pub(crate) log_level: tracing::Level,
    pub(crate) json_logs: bool,
    secret_key_file: Option<PathBuf>,
    public_url: Option<BaseUrl>,
    webhook_base_url: Option<BaseUrl>,
    pub(crate) audit_retention_days: u32,
    pub(crate) review_overdue_threshold: u32,
    pub(crate) reconcile_seconds: i64,
    pub(crate) btcpay_timeout: Duration,
    pub(crate) self_license_root: Option<VerifyingKey>,
    pub(crate) upgrade_url: Option<HttpUrl>,
    main_btcpay: Option<BtcpayAddresses>,
    sandbox_btcpay: Option<BtcpayAddresses>,
}

text_enum! {
    /// Which configured BTCPay a connection belongs to, by the name of its variable.
    pub enum BtcpayServer {
        Main = "BTCPAY_URL",
        Sandbox = "BTCPAY_SANDBOX_URL",
    }
}

/// Where we, the operator and buyers reach one BTCPay.
#[derive(Debug, Clone)]
pub struct BtcpayAddresses {
    pub internal: BaseUrl,
    pub browser: BaseUrl,
    pub public: BaseUrl,
}

impl BtcpayAddresses {
    fn new(internal: BaseUrl, browser: Option<BaseUrl>, public: Option<BaseUrl>) -> Self {
        let browser = browser.unwrap_or_else(|| internal.clone());
        Self { internal, public: public.unwrap_or_else(|| browser.clone()), browser }
    }
}

impl Config {
    pub fn from_vars<K: Into<OsString>, V: Into<OsString>>(
        vars: impl IntoIterator<Item = (K, V)>,
    ) -> anyhow::Result<Self> {
        let vars =
            Vars(vars.into_iter().map(|(name, value)| (name.into(), value.into())).collect());
        ensure!(
            !vars.0.contains_key(&OsString::from("KEYSAT_WEBHOOK_BYPASS")),
            "KEYSAT_WEBHOOK_BYPASS: webhook checks cannot be bypassed; unset it"
        );
        let self_license_root = vars.get("KEYSAT_SELF_LICENSE_PUBKEY", key::public_key)?;
        let upgrade_url = vars.get("KEYSAT_UPGRADE_URL", str::parse)?;
        ensure!(
            self_license_root.is_none() || upgrade_url.is_some(),
            "KEYSAT_UPGRADE_URL: is required with KEYSAT_SELF_LICENSE_PUBKEY"
        );
        let url = |name| vars.get(name, str::parse::<BaseUrl>);
        let (browser, public) = (url("BTCPAY_BROWSER_URL")?, url("BTCPAY_PUBLIC_URL")?);
        Ok(Self {
            bind: vars.get("KEYSAT_BIND", socket_address)?.unwrap_or(([127, 0, 0, 1], 8080).into()),
            admin_bind: vars.get("KEYSAT_ADMIN_BIND", socket_address)?,
            db_path: vars
                .get("KEYSAT_DB_PATH", str::parse)?
                .unwrap_or_else(|| "./data/keysat.db".into()),
            master_key: vars.master_key("KEYSAT_ADMIN_API_KEY")?,
            previous_master_key: vars.master_key("KEYSAT_ADMIN_API_KEY_PREVIOUS")?,
            sandbox: vars.get("KEYSAT_SANDBOX_MODE", switch)?.unwrap_or(false),
            trusted_proxies: vars.get("KEYSAT_TRUSTED_PROXIES", networks)?.unwrap_or_default(),
            log_level: vars.get("KEYSAT_LOG", str::parse)?.unwrap_or(tracing::Level::INFO),
            json_logs: vars.get("KEYSAT_LOG_FORMAT", is_json)?.unwrap_or(false),
            secret_key_file: vars.get("KEYSAT_SECRET_KEY_FILE", str::parse)?,
            public_url: url("KEYSAT_PUBLIC_URL")?,
            webhook_base_url: url("KEYSAT_WEBHOOK_BASE_URL")?,
            audit_retention_days: vars
                .get("KEYSAT_AUDIT_RETENTION_DAYS", number(31..=36_525))?
                .unwrap_or(1827),
            review_overdue_threshold: vars
                .get("KEYSAT_REVIEW_OVERDUE_THRESHOLD", number(0..=1_000_000))?
                .unwrap_or(5),
            reconcile_seconds: vars
                .get("KEYSAT_RECONCILE_SECONDS", number(1..=86_400))?
                .unwrap_or(10)
                .into(),
            btcpay_timeout: Duration::from_secs(
                vars.get("BTCPAY_TIMEOUT_SECONDS", number(1..=86_400))?.unwrap_or(20).into(),
            ),
            self_license_root,
            upgrade_url,
            main_btcpay: url("BTCPAY_URL")?.map(|url| BtcpayAddresses::new(url, browser, public)),
            sandbox_btcpay: url("BTCPAY_SANDBOX_URL")?
                .map(|url| BtcpayAddresses::new(url, None, None)),
        })
    }

    pub(crate) fn data_folder(&self) -> &Path {
        key_file::folder_of(&self.db_path)
    }

    /// The same settings, for a throwaway installation.
    pub(crate) fn in_folder(&self, folder: &Path) -> Self {
        Self { db_path: folder.join("keysat.db"), secret_key_file: None, ..self.clone() }
    }

    pub(crate) fn master_key_file(&self) -> PathBuf {
        self.data_folder().join("master.key")
    }

    pub(crate) fn secret_key_file(&self) -> PathBuf {
        self.secret_key_file.clone().unwrap_or_else(|| self.data_folder().join("secret.key"))
    }

    pub(crate) fn webhook_base_url(&self) -> BaseUrl {
        self.webhook_base_url.clone().unwrap_or_else(|| self.public_url())
    }

    pub(crate) fn btcpay_for_new_connections(&self) -> BtcpayServer {
        if self.sandbox && self.sandbox_btcpay.is_some() {
            BtcpayServer::Sandbox
        } else {
            BtcpayServer::Main
        }
    }

    pub(crate) fn btcpay(&self, server: BtcpayServer) -> Result<&BtcpayAddresses, Error> {
        let addresses = match server {
            BtcpayServer::Main => &self.main_btcpay,
            BtcpayServer::Sandbox => &self.sandbox_btcpay,
        };
        addresses.as_ref().ok_or_else(|| {
            Error::new(Kind::NotConfigured, format_args!("the server's {server} is not set"))
        })
    }

    pub(crate) fn public_url(&self) -> BaseUrl {
        self.public_url.clone().unwrap_or_else(|| BaseUrl::of_listener(self.bind))
    }
}

/// An http(s) address without a final slash, ready to have a path appended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BaseUrl(String);

impl BaseUrl {
    pub fn to_url(&self) -> url::Url {
        self.0.parse().expect("parsed when it was accepted")
    }

    pub fn of_listener(address: SocketAddr) -> Self {
        if address.ip().is_unspecified() {
            Self(format!("http://localhost:{}", address.port()))
        } else {
            Self(format!("http://{address}"))
        }
    }
}

impl FromStr for BaseUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let url: HttpUrl = text.parse()?;
        if url.contains(['?', '#']) {
            return Err("must not have a query or a fragment".into());
        }
        Ok(Self(url.trim_end_matches('/').to_owned()))
    }
}

impl Display for BaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

struct Vars(HashMap<OsString, OsString>);

impl Vars {
    /// An empty variable counts as unset. Errors name the variable, never its value.
    fn get<T, E: Display>(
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

    fn master_key(&self, name: &str) -> anyhow::Result<Option<Secret>> {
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

fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    text.replacen("localhost:", "127.0.0.1:", 1)
        .parse()
        .map_err(|_| "must be an address and a port, such as 127.0.0.1:8080")
}

fn number(range: RangeInclusive<u32>) -> impl Fn(&str) -> Result<u32, String> {
    move |text| {
        text.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
            format!("must be a whole number from {} to {}", range.start(), range.end())
        })
    }
}

fn switch(text: &str) -> Result<bool, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "1" | "true" | "yes" | "on" => Ok(true),
        "0" | "false" | "no" | "off" => Ok(false),
        _ => Err("must be 1, true, yes or on; or 0, false, no or off"),
    }
}

fn is_json(format: &str) -> Result<bool, &'static str> {
    match format.to_ascii_lowercase().as_str() {
        "json" => Ok(true),
        "text" => Ok(false),
        _ => Err("must be text or json"),
    }
}

fn networks(text: &str) -> Result<Vec<IpNet>, String> {
    text.split([',', ' '])
        .filter(|item| !item.is_empty())
        .map(|item| {
            (item.parse().or_else(|_| item.parse::<IpAddr>().map(IpNet::from)))
                .map_err(|_| format!("'{item}' is not an address or a range such as 10.0.3.0/24"))
        })
        .collect()
}
