//! The three kinds of destination, as a URL names them.

use std::path::PathBuf;

use object_store::path::Path;
use serde::Serializer;
use url::Url;

use crate::platform::input::{text_type, tidy};
use crate::platform::outbound::address_guard::Reach;

const MAX_LENGTH: usize = 2000;
const KINDS: &str =
    "must start with file:/// for a disk, s3:// for a bucket, or https:// for WebDAV";

text_type! {
    /// A folder on a mounted disk, an S3 bucket, or a folder on a WebDAV server.
    DestinationUrl, destination_url, {
        "type": "string", "maxLength": MAX_LENGTH,
        "examples": [
            "file:///mnt/usb/keysat",
            "s3://my-bucket/keysat?endpoint=https://s3.example.com&region=eu-1",
            "https://cloud.example.com/remote.php/dav/files/me/keysat",
        ],
    }
}

#[derive(Debug, PartialEq)]
pub enum Address {
    Folder(PathBuf),
    Bucket { name: String, prefix: Path, endpoint: Option<Url>, region: String },
    WebDav { origin: String, prefix: Path },
}

impl DestinationUrl {
    /// For audit snapshots, since a path is often as good as a password.
    pub(super) fn origin_only<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&match self.address() {
            Address::Folder(_) => "file://".into(),
            Address::Bucket { name, .. } => format!("s3://{name}"),
            Address::WebDav { origin, .. } => origin,
        })
    }

    pub(super) fn address(&self) -> Address {
        Address::read(self).expect("read when it was accepted")
    }
}

fn destination_url(text: &str) -> Result<String, String> {
    let text = tidy(text);
    if text.len() > MAX_LENGTH {
        return Err(format!("must be at most {MAX_LENGTH} characters"));
    }
    Address::read(text).map(|_| text.to_owned())
}

fn without_secrets(text: &str) -> Result<Url, String> {
    let url = Url::parse(text).ok().filter(|_| !text.contains(char::is_control)).ok_or(KINDS)?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err("must not hold a user name or password; give those separately".into());
    }
    if url.fragment().is_some() {
        return Err("must not hold a #; write it as %23".into());
    }
    Ok(url)
}

fn server(url: &Url) -> Result<String, String> {
    Reach::of_url(url).check(true)?;
    Ok(url.origin().ascii_serialization())
}

impl Address {
    fn read(text: &str) -> Result<Self, String> {
        let url = without_secrets(text)?;
        let prefix =
            || Path::from_url_path(url.path()).map_err(|_| "has a path that cannot be used");
        match url.scheme() {
            "s3" => Self::bucket(&url, prefix()?),
            "file" | "http" | "https" if url.query().is_some() => {
                Err("must not hold a ?; write it as %3F".into())
            }
            "file" => (url.to_file_path().ok().filter(|_| text[5..].starts_with('/')))
                .map(Self::Folder)
                .ok_or_else(|| "must be file:// and a whole path, such as file:///mnt/usb".into()),
            "http" | "https" => Ok(Self::WebDav { origin: server(&url)?, prefix: prefix()? }),
            _ => Err(KINDS.into()),
        }
    }

    fn bucket(url: &Url, prefix: Path) -> Result<Self, String> {
        let is_plain = |name: &str| {
            !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
        };
        let name = (url.host_str().filter(|name| is_plain(name) && url.port().is_none()))
            .ok_or("must name the bucket after s3://, and its server with ?endpoint=")?;
        let (mut endpoint, mut region) = (None, "us-east-1".to_owned());
        for (option, value) in url.query_pairs() {
            match &*option {
                "endpoint" if value.starts_with("https://") || value.starts_with("http://") => {
                    let url = without_secrets(&value)?;
                    endpoint = Some(server(&url).map(|_| url)?);
                }
                "endpoint" => return Err("must have an endpoint that starts with https://".into()),
                "region" if is_plain(&value) => region = value.into(),
                "region" => return Err("must have a region such as eu-central-1".into()),
                _ => return Err("takes only the options endpoint and region".into()),
            }
        }
        Ok(Self::Bucket { name: name.to_owned(), prefix, endpoint, region })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn each_kind_is_read_and_each_mistake_is_named() {
        assert_eq!(
            Address::read("file:///mnt/my%20usb"),
            Ok(Address::Folder("/mnt/my usb".into()))
        );
        assert_eq!(
            Address::read("https://nas.example:8443/dav/a%20b/"),
            Ok(Address::WebDav {
                origin: "https://nas.example:8443".into(),
                prefix: "dav/a b".into()
            })
        );
        assert_eq!(
            Address::read("s3://b/x?region=eu-1&endpoint=http://10.0.0.2:9000"),
            Ok(Address::Bucket {
                name: "b".into(),
                prefix: "x".into(),
                endpoint: "http://10.0.0.2:9000".parse().ok(),
                region: "eu-1".into(),
            })
        );
        for (url, mention) in [
            ("/mnt/usb", "file:///"),
            ("ftp://nas/x", "WebDAV"),
            ("file://mnt/usb", "whole path"),
            ("file:usb", "whole path"),
            ("https://me:secret@nas/x", "separately"),
            ("s3://b?endpoint=https://me:secret@nas", "separately"),
            ("s3://b?secret=x", "only the options"),
            ("s3://b?endpoint=nas", "https://"),
            ("s3://b?region=x.example/", "region"),
            ("s3://nas:9000/b", "?endpoint="),
            ("http://169.254.0.9/x", "link-local"),
            ("s3://b?endpoint=http://169.254.0.9", "link-local"),
        ] {
            let problem = Address::read(url).unwrap_err();
            assert!(problem.contains(mention), "{url}: {problem}");
        }
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn what_is_accepted_reads_again(text in "(file|s3|https?):/{0,3}[a-c/.%2?=&@é\t ]{0,20}") {
            if let Ok(url) = text.parse::<DestinationUrl>() {
                prop_assert_eq!(Ok(url.address()), Address::read(tidy(&text)));
            }
        }
    }
}
