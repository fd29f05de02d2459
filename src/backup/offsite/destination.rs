//! Putting, getting, listing and deleting files at a destination of any kind.

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::time::Duration;

use bytes::Bytes;
use object_store::aws::AmazonS3Builder;
use object_store::http::HttpBuilder;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt, RetryConfig};

use super::address::{Address, DestinationUrl};
use super::piece::MAX_BYTES;
use super::transport::Transport;
use crate::platform::config::Config;
use crate::platform::data_folder;
use crate::platform::error::{Error, Result};
use crate::platform::input::{Name, clip};
use crate::platform::secrets::Secret;

const MAX_PASSWORD_LENGTH: usize = 1024;
/// Beside room for a copy of the database, which a backup or an upgrade needs.
pub const SPARE_BYTES: u64 = 200 << 20;
const PROBE_TIMEOUT: Duration = Duration::from_secs(20);

/// For S3, the access key's id and its secret.
#[derive(Debug, Clone)]
pub struct Login {
    pub username: Name,
    pub password: Secret,
}

impl Login {
    pub fn new(username: Option<Name>, password: Option<Secret>) -> Result<Option<Self>> {
        match (username, password.filter(|it| !it.expose().is_empty())) {
            (None, None) => Ok(None),
            (None, Some(_)) => Err(Error::invalid("username", "is required with a password")),
            (Some(_), None) => Err(Error::invalid("password", "is required with a user name")),
            (_, Some(password)) if password.expose().len() > MAX_PASSWORD_LENGTH => {
                Err(Error::invalid(
                    "password",
                    format_args!("must be at most {MAX_PASSWORD_LENGTH} bytes"),
                ))
            }
            (Some(username), Some(password)) => Ok(Some(Self { username, password })),
        }
    }
}

pub struct Destination {
    store: Box<dyn ObjectStore>,
    prefix: Path,
    transport: Option<Transport>,
    folder: Option<PathBuf>,
}

#[derive(Default)]
pub struct Listing {
    pub files: Vec<String>,
    pub folders: Vec<String>,
}

fn unmounted(folder: &std::path::Path) -> Error {
    Error::upstream(format_args!("there is no folder {}; is its disk mounted?", folder.display()))
}

impl Destination {
    pub fn open(url: &DestinationUrl, login: Option<&Login>) -> Result<Self> {
        // Our callers try again, and know better for how long.
        let retry = RetryConfig { max_retries: 1, ..RetryConfig::default() };
        let (store, prefix, transport, folder): (
            object_store::Result<Box<dyn ObjectStore>>,
            _,
            _,
            _,
        ) = match (url.address(), login) {
            (Address::Folder(_), Some(_)) => {
                return Err(Error::invalid("username", "a folder needs no credentials"));
            }
            (Address::Folder(folder), None) if !folder.is_dir() => return Err(unmounted(&folder)),
            (Address::Folder(folder), None) => {
                let store = LocalFileSystem::new_with_prefix(&folder)
                    .map(|it| Box::new(it.with_fsync(true).with_automatic_cleanup(true)) as _);
                (store, Path::default(), None, Some(folder))
            }
            // Without them, the library would ask a cloud's metadata service.
            (Address::Bucket { .. }, None) => {
                return Err(Error::invalid("username", "is required: the access key's id"));
            }
            (Address::Bucket { .. }, Some(login)) if !login.username.is_ascii() => {
                return Err(Error::invalid("username", "is not the id of an access key"));
            }
            (Address::Bucket { name, prefix, endpoint, region }, Some(login)) => {
                let transport = Transport::new(None)?;
                let mut bucket = AmazonS3Builder::new()
                    .with_bucket_name(name)
                    .with_region(region)
                    .with_access_key_id(&*login.username)
                    .with_secret_access_key(login.password.expose().trim())
                    .with_disable_bulk_delete(true)
                    .with_retry(retry)
                    .with_http_connector(transport.clone());
                if let Some(endpoint) = endpoint {
                    bucket = bucket.with_endpoint(endpoint.as_str().trim_end_matches('/'));
                }
                (bucket.build().map(|it| Box::new(it) as _), prefix, Some(transport), None)
            }
            (Address::WebDav { origin, prefix }, login) => {
                let transport = Transport::new(login)?;
                let server = HttpBuilder::new().with_url(origin).with_retry(retry);
                let store = server.with_http_connector(transport.clone()).build();
                (store.map(|it| Box::new(it) as _), prefix, Some(transport), None)
            }
        };
        Ok(Self { store: store.map_err(|error| root_cause(&error))?, prefix, transport, folder })
    }

    /// Makes a folder's last part, but no more: the rest may be a disk that is not mounted.
    pub fn make_folder(url: &DestinationUrl) -> Result<()> {
        let Address::Folder(folder) = url.address() else { return Ok(()) };
        match std::fs::create_dir(&folder) {
            _ if folder.is_dir() => Ok(()),
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(Error::upstream(
                format_args!("cannot make the folder {}: {}", folder.display(), error.kind()),
            )),
            _ => Err(unmounted(folder.parent().unwrap_or(&folder))),
        }
    }

    pub fn is_on_disk_of(&self, config: &Config) -> bool {
        let device = |path: &std::path::Path| path.metadata().ok().map(|it| it.dev());
        self.folder.as_ref().is_some_and(|it| device(it) == device(config.data_folder()))
    }

    /// Keeps the copy from filling our own disk, as it would under an empty mount point.
    pub fn check_disk(&self, config: &Config, was_same_disk: bool) -> Result<()> {
        let Some(folder) = &self.folder else { return Ok(()) };
        let needed = data_folder::database_bytes(config) + SPARE_BYTES;
        match self.is_on_disk_of(config) {
            _ if !folder.is_dir() => Err(unmounted(folder)),
            true if !was_same_disk => Err(Error::upstream(format_args!(
                "{} is now on this server's own disk; is its disk mounted?",
                folder.display()
            ))),
            true if data_folder::free_bytes(folder)? < needed => {
                Err(Error::upstream("it is on this server's own disk, which is nearly full"))
            }
            _ => Ok(()),
        }
    }

    /// Does once all that the copy will do.
    pub async fn probe(&self, folder: &str) -> Result<()> {
        let (name, contents) = ("probe", Secret::generate("").expose().as_bytes().to_vec());
        let path = format!("{folder}/{name}");
        let probing = async {
            self.put(&path, contents.clone()).await?;
            let is_kept = self.get(&path).await?.is_some_and(|read| read == contents)
                && self.list(folder).await?.files.iter().any(|file| file == name);
            if !is_kept {
                return Err(Error::upstream("it does not keep what is written to it"));
            }
            self.delete(&path).await
        };
        let timed = tokio::time::timeout(PROBE_TIMEOUT, probing).await;
        timed.map_err(|_| Error::upstream("it gave no answer in time"))?
    }

    fn path(&self, path: &str) -> Path {
        self.prefix.parts().chain(Path::from(path).parts()).collect()
    }

    fn failure(&self, error: &object_store::Error) -> Error {
        match (&self.transport, self.transport.as_ref().and_then(Transport::take_failure)) {
            (_, Some(cause)) => Error::upstream(cause),
            (Some(_), None) => Error::upstream(format_args!(
                "it does not answer as a bucket or a WebDAV server does ({})",
                root_cause(error)
            )),
            (None, None) => root_cause(error),
        }
    }

    pub async fn put(&self, path: &str, contents: Vec<u8>) -> Result<()> {
        let put = self.store.put(&self.path(path), contents.into()).await;
        put.map(drop).map_err(|error| self.failure(&error))
    }

    /// `None` if there is no such file. One that is too long for a piece comes back empty.
    pub async fn get(&self, path: &str) -> Result<Option<Bytes>> {
        match self.store.get(&self.path(path)).await {
            Ok(file) if file.meta.size > MAX_BYTES as u64 => Ok(Some(Bytes::new())),
            Ok(file) => file.bytes().await.map(Some).map_err(|error| self.failure(&error)),
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            Err(error) => Err(self.failure(&error)),
        }
    }

    /// One level only, since many WebDAV servers refuse more.
    pub async fn list(&self, folder: &str) -> Result<Listing> {
        let listed = self.store.list_with_delimiter(Some(&self.path(folder))).await;
        let listed = listed.map_err(|error| self.failure(&error))?;
        let name = |path: &Path| path.filename().map(str::to_owned);
        Ok(Listing {
            files: listed.objects.iter().filter_map(|it| name(&it.location)).collect(),
            folders: listed.common_prefixes.iter().filter_map(name).collect(),
        })
    }

    pub async fn delete(&self, path: &str) -> Result<()> {
        match self.store.delete(&self.path(path)).await {
            Ok(()) | Err(object_store::Error::NotFound { .. }) => Ok(()),
            Err(error) => Err(self.failure(&error)),
        }
    }
}

fn root_cause(error: &object_store::Error) -> Error {
    let mut cause: &dyn std::error::Error = error;
    while let Some(source) = cause.source() {
        cause = source;
    }
    Error::upstream(clip(&cause.to_string(), 200))
}
