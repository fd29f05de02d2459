//! Which releases a license gets. Nothing here knows of the database or the clock.

use super::{Release, ReleaseStatus};
use crate::licensing::Validity;
use crate::licensing::licenses::Status;
use crate::platform::clock::Time;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Access {
    Granted,
    NotOffered,
    NeedsLicense,
    NeedsEntitlement,
    NeedsRenewal,
}

/// Why a license gets no release at all. One that was paid for and has ended keeps what it had.
pub fn bar(license: &Validity, now: Time) -> Option<&'static str> {
    match license.status {
        Status::Revoked => Some("this license has been revoked"),
        Status::Suspended => Some("this license is suspended"),
        Status::Active => {
            (license.is_trial && license.is_expired(now)).then_some("this trial has ended")
        }
    }
}

/// `license` is one that nothing bars.
pub fn access(license: Option<&Validity>, release: &Release) -> Access {
    let license = match license.filter(|it| it.product_id == release.product_id) {
        _ if release.status != ReleaseStatus::Published => return Access::NotOffered,
        _ if release.public => return Access::Granted,
        None => return Access::NeedsLicense,
        Some(license) => license,
    };
    let last_date = license.updates_until.into_iter().chain(license.expires_at).min();
    if release.required_entitlement.as_ref().is_some_and(|name| !license.entitlements.has(name)) {
        Access::NeedsEntitlement
    } else if last_date.is_some_and(|last| release.released_at > Some(last)) {
        Access::NeedsRenewal
    } else {
        Access::Granted
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::platform::id::{LicenseId, ProductId, ReleaseId};
    use crate::platform::input::{LeaseSeconds, Markdown, Seats, Seconds, field};

    const PRODUCT: ProductId = ProductId(uuid::Uuid::nil());

    fn time() -> impl Strategy<Value = Time> {
        (1..8_i64).prop_map(Time::from_unix)
    }

    prop_compose! {
        fn license()(
            status in prop::sample::select(Status::ALL),
            (expires_at, updates_until) in (prop::option::of(time()), prop::option::of(time())),
            (is_trial, is_pro) in any::<(bool, bool)>(),
        ) -> Validity {
            Validity {
                status, expires_at, updates_until, is_trial,
                id: LicenseId(PRODUCT.0),
                product_id: PRODUCT,
                original_slug: None,
                product_slug: "app".parse().unwrap(),
                keys_from: None,
                issued_at: Time::EPOCH,
                grace_seconds: Seconds::default(),
                lease_seconds: LeaseSeconds::usual(),
                seat_timeout_seconds: Seconds::default(),
                key_replaced_at: None,
                max_machines: Seats::ONE,
                active_count: 0,
                entitlements: field("", Vec::from_iter(is_pro.then_some("pro"))).unwrap(),
            }
        }
    }

    prop_compose! {
        fn release()(
            status in prop::sample::select(ReleaseStatus::ALL),
            released_at in time(),
            (public, is_pro, is_ours) in any::<(bool, bool, bool)>(),
        ) -> Release {
            Release {
                status, public,
                id: ReleaseId(PRODUCT.0),
                product_id: if is_ours { PRODUCT } else { ProductId(uuid::Uuid::max()) },
                product_slug: "app".parse().unwrap(),
                version: "1.0.0".parse().unwrap(),
                channel: "stable".parse().unwrap(),
                build: None,
                notes: Markdown::default(),
                required_entitlement: is_pro.then(|| "pro".parse().unwrap()),
                released_at: Some(released_at),
                created_at: Time::EPOCH,
            }
        }
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn time_takes_nothing_that_was_paid_for(license in license(), now in time()) {
            let is_paid_for = license.status == Status::Active && !license.is_trial;
            prop_assert!(!is_paid_for || bar(&license, now).is_none());
            prop_assert!(bar(&license, now).is_none() || bar(&license, now + 1).is_some());
        }

        #[test]
        fn a_renewal_brings_just_what_needed_one(license in license(), release in release()) {
            let renewed = Validity { expires_at: None, updates_until: None, ..license.clone() };
            let expected = match access(Some(&license), &release) {
                Access::NeedsRenewal => Access::Granted,
                other => other,
            };
            prop_assert_eq!(access(Some(&renewed), &release), expected);
        }

        #[test]
        fn nothing_is_given_beyond_the_terms(license in license(), release in release()) {
            let is_by = |end: Option<Time>| end.is_none() || release.released_at <= end;
            let is_bought = release.product_id == PRODUCT
                && is_by(license.expires_at)
                && is_by(license.updates_until)
                && (release.required_entitlement.is_none() || license.entitlements.has("pro"));
            let is_offered = release.status == ReleaseStatus::Published;
            let is_granted = |license| access(license, &release) == Access::Granted;
            let is_due = is_offered && (release.public || is_bought);
            prop_assert_eq!(is_granted(Some(&license)), is_due);
            prop_assert_eq!(is_granted(None), is_offered && release.public);
        }
    }
}
