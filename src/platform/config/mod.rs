//! The environment, read once at boot. `docs/reference/configuration.md` describes each variable.

mod base_url;
mod vars;

use std::ffi::OsString;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::ensure;
use ed25519_dalek::VerifyingKey;
use ipnet::IpNet;

pub use base_url::BaseUrl;
pub use vars::usable_master_key;

use self::vars::{Vars, is_json, networks, number, socket_address, switch};
use crate::platform::error::{Error, Kind};
use crate::platform::input::{HttpUrl, text_enum};
use crate::platform::license_key;
use crate::platform::secrets::{Secret, key_file};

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
        let self_license_root = vars.get("KEYSAT_SELF_LICENSE_PUBKEY", license_key::public_key)?;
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
