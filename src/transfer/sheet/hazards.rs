//! Columns that could end or stop a license. A false alarm costs the seller one choice, and a
//! miss brings a dead key back to life, so the lists are wide.

use super::cells::is_among;
use super::columns::plain;

/// Anywhere in a name.
const STEMS: &str = "refund revok revoc disabl enabl suspen cancel chargeback chargedback disput \
    expir blocked blacklist blocklist denylist terminat deactiv inactiv invalid validity status \
    delet archiv fraud lapse revers duration renew enddate endtime isactive isvalid validto \
    validuntil validfor validthr validtil gültig ablauf abgelaufen gesperrt storn erstatt \
    widerruf rembours annul caduc vencim reembols scaden withdrawn leaked stolen \
    pirat nextbill nextpay nextcharge";
/// As a word of it.
const WORDS: &str = "active valid state end ends ended ending until till thru through ban banned \
    void voided removed paused stopped closed locked frozen hold dead alive live killed returned \
    sold unsold stock term period days months years trial exp ttl due lifetime allowed aktiv actif \
    activo statut estado";
/// As a word of it, where no column has the end.
const RECURRING: &str = "recurrence recurring subscription interval frequency cycle";
/// As all of it.
const NAMES: &str = "paid ispaid unpaid to ok";
/// As a word of a note.
const REMARKS: &[&str] = &["refunded", "revoked", "chargeback", "banned"];
/// As all of a cell, as those are too.
const CELLS: &[&str] = &[
    "refund",
    "charged back",
    "disputed",
    "fraud",
    "disabled",
    "suspended",
    "blocked",
    "inactive",
    "deactivated",
    "cancelled",
    "canceled",
    "terminated",
    "expired",
    "void",
    "voided",
    "unsold",
    "unpaid",
    "failed",
];

/// `isActive`, `is_active` and `IS ACTIVE` have the same words.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    spaced.split(|c: char| !c.is_alphabetic()).map(str::to_lowercase).collect()
}

pub fn could_end_a_license(name: &str) -> bool {
    let words = words(name);
    let whole = words.concat();
    STEMS.split(' ').any(|stem| whole.contains(stem))
        || WORDS.split(' ').any(|word| words.iter().any(|it| it == word))
        || NAMES.split(' ').any(|it| it == whole)
}

pub fn could_imply_an_end(name: &str) -> bool {
    words(name).iter().any(|word| RECURRING.split(' ').any(|it| it == word))
}

/// The cell may be a list of tags.
pub fn says_stopped(cell: &str) -> bool {
    cell.split([',', ';']).map(str::trim).any(|it| is_among(REMARKS, it) || is_among(CELLS, it))
}

pub fn mentions_a_stop(note: &str) -> bool {
    says_stopped(note)
        || note.split(|c: char| !c.is_alphabetic()).any(|word| is_among(REMARKS, word))
}

pub fn could_name_a_product(name: &str) -> bool {
    ["product", "produkt", "produit"].iter().any(|stem| plain(name).contains(stem))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_could_end_a_license_is_told_from_what_could_not() {
        let risky = "Refunded?,isRevoked,DISABLED,is_active,Enabled,Subscription End Date,ends_at,\
                     Good through,Charged back,Key (blocked),Gültig bis,Paid,Valid,Next renewal";
        for name in risky.split(',') {
            assert!(could_end_a_license(name), "{name}");
        }
        let harmless = "Price,Amount paid,Vendor,Date Sent,Activations,lastValidated,Bank,Country";
        for name in harmless.split(',') {
            assert!(!could_end_a_license(name), "{name}");
        }
    }
}
