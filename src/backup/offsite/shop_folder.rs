//! One shop's folder at a destination: its heads, its lines and their pieces.

use super::destination::Destination;
use super::lines::{Head, Line};
use super::piece::Piece;
use crate::platform::error::Result;

const PREFIX: &str = "keysat-";

#[derive(Debug, Clone)]
pub struct ShopFolder(pub String);

impl ShopFolder {
    /// Random, so that shops can share a destination.
    pub fn new() -> Self {
        Self(format!("{PREFIX}{:016x}", rand::random::<u64>()))
    }

    pub async fn all(destination: &Destination) -> Result<Vec<Self>> {
        let folders = destination.list("").await?.folders.into_iter();
        Ok(folders.filter(|name| name.starts_with(PREFIX)).map(Self).collect())
    }

    pub fn line(&self, line: Line) -> String {
        format!("{}/{line}", self.0)
    }

    pub async fn lines(&self, destination: &Destination) -> Result<Vec<Line>> {
        Ok(destination
            .list(&self.0)
            .await?
            .folders
            .iter()
            .filter_map(|it| Line::named(it))
            .collect())
    }

    pub async fn heads(&self, destination: &Destination) -> Result<Vec<Head>> {
        let listed = destination.list(&format!("{}/heads", self.0)).await?;
        Ok(listed.files.iter().filter_map(|name| Head::named(name)).collect())
    }

    /// A head is an empty file, so that one listing reads them all.
    pub async fn move_head(
        &self,
        destination: &Destination,
        new: Head,
        all: &[Head],
    ) -> Result<()> {
        destination.put(&format!("{}/heads/{new}", self.0), Vec::new()).await?;
        for old in all.iter().filter(|head| head.line == new.line) {
            destination.delete(&format!("{}/heads/{old}", self.0)).await?;
        }
        Ok(())
    }

    pub async fn pieces(&self, destination: &Destination, line: Line) -> Result<Vec<Piece>> {
        let (line, mut pieces) = (self.line(line), Vec::new());
        for folder in destination.list(&line).await?.folders {
            let folder = format!("{line}/{folder}");
            let names = destination.list(&folder).await?.files;
            let listed = names.iter().filter_map(|name| Piece::named(name));
            pieces.extend(listed.filter(|piece| piece.folder(&line) == folder));
        }
        Ok(pieces)
    }
}
