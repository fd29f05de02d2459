//! Answers on the hot path, which are turned into JSON once and sent many times.

use std::marker::PhantomData;

use bytes::Bytes;
use serde::Serialize;

use crate::platform::error::Result;

/// The JSON of a `T`. A clone shares its bytes.
#[derive(Debug)]
pub struct Rendered<T>(Bytes, PhantomData<T>);

impl<T: Serialize> Rendered<T> {
    pub fn of(value: &T) -> Result<Self> {
        let mut json = Vec::with_capacity(512);
        serde_json::to_writer(&mut json, value)?;
        Ok(Self(json.into_boxed_slice().into(), PhantomData))
    }
}

impl<T> Rendered<T> {
    /// The same object with one more field. Neither its name nor its text may need escaping.
    pub fn with_field<U>(&self, name: &str, text: &str) -> Rendered<U> {
        let fields = &self.0[..self.0.len() - 1];
        let parts = [fields, b",\"", name.as_bytes(), b"\":\"", text.as_bytes(), b"\"}"];
        Rendered(parts.concat().into(), PhantomData)
    }

    pub fn into_bytes(self) -> Bytes {
        self.0
    }
}

impl<T> Clone for Rendered<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}
