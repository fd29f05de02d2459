//! The files to publish, with what their build tools have left beside them.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::platform::input::{field, read_text_file};
use crate::releases::FileName;
use crate::releases::signatures::Signature;
use crate::releases::uploads::MAX_FILE_BYTES;

pub struct LocalFile {
    pub path: PathBuf,
    pub name: FileName,
    pub size: u64,
    pub signature: Option<Signature>,
}

impl LocalFile {
    /// Everything is checked before anything is sent.
    pub fn all(paths: &[PathBuf]) -> anyhow::Result<Vec<Self>> {
        let mut files = Vec::<Self>::new();
        for path in paths.iter().filter(|path| path.extension().is_none_or(|it| it != "sig")) {
            let block_map = Some(path.with_added_extension("blockmap")).filter(|it| it.exists());
            for path in [path.clone()].into_iter().chain(block_map) {
                let file = Self::at(&path)
                    .with_context(|| format!("cannot publish {}", path.display()))?;
                match files.iter().find(|other| other.name == file.name) {
                    Some(other) => {
                        ensure!(other.path == path, "two files are called {}", file.name);
                    }
                    None => files.push(file),
                }
            }
        }
        Ok(files)
    }

    fn at(path: &Path) -> anyhow::Result<Self> {
        let found = path.metadata()?;
        ensure!(found.is_file(), "it is not a file");
        ensure!((1..=MAX_FILE_BYTES).contains(&found.len()), "it must have 1 byte to 8 GiB");
        let name =
            path.file_name().and_then(|name| name.to_str()).context("its name is not UTF-8")?;
        let signature = Some(path.with_added_extension("sig")).filter(|it| it.exists());
        Ok(Self {
            name: field("its name", name)?,
            size: found.len(),
            signature: field(
                "its .sig file",
                signature.as_deref().map(read_text_file).transpose()?,
            )?,
            path: path.into(),
        })
    }
}
