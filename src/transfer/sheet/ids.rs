//! An imported key's license has the same id each time. So the signed key that an app was given for
//! it fits again, once the file is imported anew after a restore or an undoing.

use crate::platform::app::Db;
use crate::platform::error::{Error, Result};
use crate::platform::id::{LicenseId, ProductId};
use crate::platform::secrets::Secret;
use crate::platform::settings::Setting;

/// Without it, whoever may read an id could try keys against that.
const SALT: Setting<String> = Setting::named("import_salt");

pub struct Ids(Secret);

impl Ids {
    pub fn load(db: &Db<'_>) -> Result<Self> {
        let salt = SALT.get(db)?.ok_or_else(|| Error::internal("the import salt is missing"))?;
        Ok(Self(salt.into()))
    }

    /// Keys are in the same order by this as by their ids, whatever their products.
    pub fn rank(&self, key_hash: &[u8; 32]) -> u128 {
        u128::from_str_radix(&self.0.sign(key_hash)[..32], 16).expect("a digest is hex")
    }

    pub fn of(&self, product_id: ProductId, key_hash: &[u8; 32]) -> LicenseId {
        let bits = self.rank(key_hash) ^ (product_id.0.as_u128() >> 64);
        LicenseId(uuid::Builder::from_random_bytes(bits.to_be_bytes()).into_uuid())
    }
}
