//! An operation's input that is a file. It is read as it arrives.

use bytes::Bytes;
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;

use crate::platform::error::Result;

pub struct Upload {
    /// If the sender has said.
    pub size: Option<u64>,
    pub pieces: BoxStream<'static, Result<Bytes>>,
}

impl Upload {
    /// All of it, or just enough to show that it has more than `limit` bytes.
    pub async fn read_up_to(mut self, limit: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while bytes.len() <= limit
            && let Some(piece) = self.pieces.try_next().await?
        {
            bytes.extend(piece);
        }
        Ok(bytes)
    }
}
