//! Codes that depend on who uses them: once for each buyer, or only for the owners of a product.

use super::ledger::Ledger;
use crate::catalog::Product;
use crate::catalog::codes::Code;
use crate::licensing::License;
use crate::licensing::licenses::Status;
use crate::platform::app::Db;
use crate::platform::db::Execute;
use crate::platform::error::{Error, Kind, Result};
use crate::platform::id::{OrderRef, ProductId};
use crate::platform::input::Email;
use crate::platform::secrets::Secret;

/// Whose use of the code an order is: the license that earned it, or else the buyer's mailbox.
pub fn user(
    db: &Db<'_>,
    code: &Code,
    address: Option<&Email>,
    holder_key: Option<&Secret>,
) -> Result<Option<String>> {
    let user = match code.required_product_id {
        Some(product_id) => Some(paid_license(db, product_id, holder_key)?.id.to_string()),
        None => address.map(mailbox),
    };
    if code.once_per_buyer && user.is_none() {
        return Err(Error::invalid(
            "buyer_email",
            "this code can be used once, and needs your address",
        ));
    }
    Ok(user)
}

/// `ada+1@` and `ada+2@` are one buyer.
fn mailbox(address: &Email) -> String {
    let address = address.in_ascii();
    let (local, domain) = address.parts();
    format!("{}@{domain}", local.split(['+', '@']).next().unwrap_or_default())
}

/// One that has run out counts, since it was paid for.
fn paid_license(db: &Db<'_>, product_id: ProductId, key: Option<&Secret>) -> Result<License> {
    let name = Product::load(db, product_id)?.name;
    let refused = |problem: String| Error::invalid("holder_key", problem);
    let key = key
        .ok_or_else(|| refused(format!("this code is for owners of {name}, and needs your key")))?;
    let (license, _) = License::of_key(db, key).map_err(|error| match error.kind {
        Kind::NotFound => refused("this key is not from this shop".into()),
        Kind::BadRequest => error.at("holder_key"),
        _ => error,
    })?;
    if license.product_id != product_id {
        return Err(refused(format!("this is not a key of {name}")));
    }
    if license.status != Status::Active {
        return Err(refused(format!("this license is {}", license.status)));
    }
    if license.is_trial || !Ledger::load(db, license.id)?.is_paid_for() {
        return Err(refused(format!("this code needs a paid key of {name}, and this one is not")));
    }
    Ok(license)
}

/// An open order holds its buyer's use, so that nobody pays twice for what they can have once.
pub fn check_unused(
    db: &Db<'_>,
    code: &Code,
    user: Option<&str>,
    except: Option<OrderRef>,
) -> Result<()> {
    if !code.once_per_buyer {
        return Ok(());
    }
    let sql = "SELECT max(status = 'settled') FROM orders INDEXED BY orders_by_code_user
               WHERE code_user = ? AND code_id = ? AND id IS NOT ?
               AND (status = 'settled' OR holds_code)";
    let problem = match db.value(sql, (user, code.id, except))? {
        None => return Ok(()),
        Some(true) => "you have used this code already",
        Some(false) => "you have an open order with this code; pay that one, or let it run out",
    };
    Err(Error::invalid("code", problem))
}

/// An order for a license comes with no second key.
pub fn check_for_license(code: Option<&Code>) -> Result<()> {
    if code.is_some_and(|code| code.required_product_id.is_some()) {
        return Err(Error::invalid(
            "code",
            "this code is for a new license; use it on the buy page",
        ));
    }
    Ok(())
}
