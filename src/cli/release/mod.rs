//! `keysat release publish`, for a build server. It calls a shop's API, and needs no data folder.

mod files;
mod shop;

use std::io::{Write, stdout};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::{Args, Subcommand};
use reqwest::Method;
use serde_json::{Value, json};

use self::files::LocalFile;
use self::shop::Shop;
use super::prompt;
use crate::catalog::Entitlement;
use crate::platform::clock::Time;
use crate::platform::config::BaseUrl;
use crate::platform::input::{Markdown, Slug, field, read_text_file};
use crate::platform::secrets::Secret;
use crate::releases::{Arch, Build, Os, Version};

#[derive(Subcommand)]
pub enum ReleaseCommand {
    /// Make a release, upload its files and publish it. If it is cut off, run it again
    ///
    /// The API key comes from `KEYSAT_KEY`, or else from standard input. It needs releases:write.
    Publish(Box<Publish>),
}

#[derive(Args)]
pub struct Publish {
    /// With FILE.sig and FILE.blockmap, where those are beside it
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The shop's address. The default is `KEYSAT_URL`
    #[arg(long)]
    url: Option<String>,
    /// The product's slug
    #[arg(long)]
    product: Slug,
    /// Such as 1.4.0, or a tag such as v1.4.0
    #[arg(long)]
    version: String,
    #[arg(long)]
    channel: Option<Slug>,
    /// What Sparkle compares, if that is not the version
    #[arg(long)]
    build: Option<Build>,
    /// A file of Markdown
    #[arg(long, value_name = "FILE")]
    notes: Option<PathBuf>,
    /// Such as 2030-01-31T12:00:00Z. The default is now
    #[arg(long, value_name = "TIME")]
    released_at: Option<Time>,
    /// Only licenses with this entitlement get it
    #[arg(long)]
    entitlement: Option<Entitlement>,
    /// Anybody may download it, without a license
    #[arg(long)]
    public: bool,
    /// For all of these files. The default is what each name says, as for --arch
    #[arg(long)]
    os: Option<String>,
    #[arg(long)]
    arch: Option<String>,
    /// Upload, but leave it a draft, so that other machines can add their files
    #[arg(long)]
    draft: bool,
}

impl Publish {
    /// Only what was given, so that a second run leaves the rest of a draft as it is.
    fn details(&self) -> anyhow::Result<Value> {
        let notes = self.notes.as_deref().map(read_text_file).transpose()?;
        let notes: Option<Markdown> =
            field("--notes", notes.map(|it| it.replace("\r\n", "\n").replace('\r', "\n")))?;
        let mut details = json!({
            "channel": self.channel, "build": self.build, "notes": notes,
            "released_at": self.released_at, "required_entitlement": self.entitlement,
            "public": self.public.then_some(true),
        });
        details.as_object_mut().expect("an object").retain(|_, value| !value.is_null());
        Ok(details)
    }

    fn shop(&self) -> anyhow::Result<Shop> {
        let url = self.url.clone().or_else(|| std::env::var("KEYSAT_URL").ok());
        let url = url.context("give the shop's address with --url, or in KEYSAT_URL")?;
        let url: BaseUrl = url.parse().map_err(|problem| anyhow::anyhow!("--url: {problem}"))?;
        let key = match std::env::var("KEYSAT_KEY").ok().filter(|key| !key.is_empty()) {
            Some(key) => Secret::from(key),
            None => prompt::secret("API key")?
                .context("give an API key in KEYSAT_KEY, or on standard input")?,
        };
        Shop::new(url, key)
    }
}

/// The one that is there, or else a new draft.
async fn release(
    shop: &Shop,
    product: &Slug,
    version: &Version,
    details: Value,
) -> anyhow::Result<Value> {
    let mut new = details.clone();
    (new["product_slug"], new["version"]) = (json!(product), json!(version));
    let refusal = match shop.call(Method::POST, "releases", &new).await {
        Ok(release) => return Ok(release),
        Err(refusal) if shop::is_conflict(&refusal) => refusal,
        Err(error) => return Err(error),
    };
    let query = format!("releases?product_slug={product}&version={}", version.replace('+', "%2B"));
    let found = shop.call(Method::GET, &query, &Value::Null).await?["releases"][0].take();
    match (found["status"].as_str(), found["id"].as_str()) {
        (Some("draft"), Some(id)) => {
            shop.call(Method::PATCH, &format!("releases/{id}"), &details).await
        }
        (Some("published"), _) => {
            let mut given = details.as_object().into_iter().flatten();
            match given.find(|(name, value)| found[name] != **value && **value != "latest") {
                None => Ok(found),
                Some((name, _)) => anyhow::bail!(
                    "{version} is published already, and its {name} is not what you gave; edit \
                     it on its admin page, or publish a new version"
                ),
            }
        }
        (Some(_), _) => anyhow::bail!("{version} has been yanked; publish a new version"),
        (None, _) => Err(refusal),
    }
}

pub async fn run(ReleaseCommand::Publish(wish): ReleaseCommand) -> anyhow::Result<()> {
    let version: Version = field("--version", wish.version.trim_start_matches('v'))?;
    let (os, arch): (Option<Os>, Option<Arch>) =
        (field("--os", wish.os.clone())?, field("--arch", wish.arch.clone())?);
    let (details, files) = (wish.details()?, LocalFile::all(&wish.files)?);
    ensure!(!files.is_empty(), "there is no file to publish, only signatures");
    let shop = wish.shop()?;
    let release = release(&shop, &wish.product, &version, details).await?;
    let path = format!("releases/{}", release["id"].as_str().context("the shop gave no id")?);
    for file in &files {
        eprintln!("Uploading {}", file.name);
        let sent =
            shop.upload(&path, file, os, arch).await.with_context(|| file.name.to_string())?;
        let [os, arch] = ["os", "arch"].map(|name| sent[name].as_str().unwrap_or_default());
        let signed = if file.signature.is_some() { ", signed" } else { "" };
        writeln!(stdout(), "{}: {os}, {arch}{signed}", file.name)?;
    }
    if !wish.draft {
        shop.call(Method::POST, &format!("{path}/publish"), &json!({})).await?;
    }
    let state =
        if wish.draft && release["status"] == "draft" { "is a draft" } else { "is published" };
    let audience = match release["required_entitlement"].as_str() {
        _ if release["public"] == true => "anybody".into(),
        Some(name) => format!("licenses with {name}"),
        None => "licenses".into(),
    };
    let channel = release["channel"].as_str().unwrap_or_default();
    Ok(writeln!(stdout(), "For {audience}, on {channel}: {} {version} {state}.", wish.product)?)
}
