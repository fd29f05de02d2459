//! An operation's answer that is a file. It is written as it is sent, so its size does not matter.

use std::io::Write;

use crate::platform::error::Result;

type Contents = Box<dyn FnOnce(&mut dyn Write) -> Result<()> + Send>;

pub struct Download {
    /// `None` for what is read in place rather than saved.
    pub file_name: Option<String>,
    pub media_type: &'static str,
    /// Blocks, so it must run off the async threads.
    pub contents: Contents,
}

impl Download {
    pub fn file(
        name: String,
        media_type: &'static str,
        contents: impl FnOnce(&mut dyn Write) -> Result<()> + Send + 'static,
    ) -> Self {
        Self { file_name: Some(name), media_type, contents: Box::new(contents) }
    }

    pub fn text(media_type: &'static str, text: String) -> Self {
        let contents = Box::new(move |out: &mut dyn Write| Ok(out.write_all(text.as_bytes())?));
        Self { file_name: None, media_type, contents }
    }

    pub fn saved_as(self, name: String) -> Self {
        Self { file_name: Some(name), ..self }
    }
}
