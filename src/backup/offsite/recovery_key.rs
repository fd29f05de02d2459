//! The key that opens the copy: an identity of `age`, so that the standard tool takes it.

use age::secrecy::ExposeSecret;
use age::x25519::Identity;

use crate::platform::error::{Error, Result};
use crate::platform::input::is_invisible;
use crate::platform::secrets::{Secret, sha256_hex};

#[derive(Clone)]
pub struct RecoveryKey(Identity);

impl RecoveryKey {
    /// Every version of the `age` tool opens this kind. A quantum computer would need its public
    /// half, which never leaves the server.
    #[expect(deprecated, reason = "the crate prefers a kind that only newer tools open")]
    pub(super) fn generate() -> Self {
        Self(Identity::generate())
    }

    /// As it is typed from paper: in any case, and with any spaces.
    pub fn read(text: &Secret) -> Result<Self> {
        let is_noise = |c: char| c.is_whitespace() || is_invisible(c) || c == '"';
        let clean = Secret::from(text.expose().replace(is_noise, "").to_ascii_uppercase());
        clean.expose().parse().map(Self).map_err(|_| {
            Error::bad_request(if clean.expose().starts_with("AGE-SECRET-KEY-") {
                "the recovery key is cut short, or has a typing mistake"
            } else {
                "that is not a recovery key, which starts with AGE-SECRET-KEY-1"
            })
        })
    }

    pub(super) fn text(&self) -> Secret {
        self.0.to_string().expose_secret().to_owned().into()
    }

    /// A hash, since whoever has the public half could write pieces of their own.
    pub(super) fn id(&self) -> u32 {
        u32::from_str_radix(&sha256_hex(self.0.to_public().to_string())[..8], 16).expect("hex")
    }

    pub(super) fn encrypt(&self, plain: &[u8]) -> Result<Vec<u8>> {
        age::encrypt(&self.0.to_public(), plain).map_err(Error::internal)
    }

    pub(super) fn decrypt(&self, encrypted: &[u8]) -> Option<Vec<u8>> {
        age::decrypt(&self.0, encrypted).ok()
    }
}
