//! The token in a file's address. It names a license and no file, since electron-updater uses one
//! for several, and so it grants nothing that the license does not.

use crate::licensing::{License, Validity};
use crate::platform::app::Db;
use crate::platform::clock::DAY;
use crate::platform::error::{Error, Result};
use crate::platform::id::LicenseId;
use crate::platform::secrets::{Purpose, Sealed};

/// Long enough to resume a large download over a slow line.
const LIFETIME: i64 = DAY;

pub fn token(db: &Db<'_>, license: &Validity) -> Result<String> {
    let claims = (license.id, license.payload().issued_at.unix(), (db.now + LIFETIME).unix());
    Ok(db.app.vault.seal(Purpose::DownloadLink, &serde_json::to_string(&claims)?.into()).to_hex())
}

pub fn license_of(db: &Db<'_>, token: &str) -> Result<Validity> {
    let opened =
        Sealed::from_hex(token).and_then(|it| db.app.vault.open(Purpose::DownloadLink, &it).ok());
    let claims = opened.and_then(|json| serde_json::from_str(json.expose()).ok());
    let stale = || Error::forbidden("this link has expired or is cut short; get a new one");
    let (id, key_issued_at, ends_at): (LicenseId, i64, i64) = claims.ok_or_else(stale)?;
    if db.now.unix() >= ends_at {
        return Err(stale());
    }
    let license = License::load(db, id)?.validity;
    if license.payload().issued_at.unix() != key_issued_at {
        return Err(Error::forbidden("the key that this link came from has been replaced"));
    }
    Ok(license)
}
