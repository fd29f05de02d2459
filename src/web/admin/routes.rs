//! Every page and form behind the sign-in.

use axum::http::Method;
use futures_util::future::BoxFuture;

use super::blocks::Page;
use super::once::Repeat;
use super::pages::{
    admins, audit, codes, customer, dashboard, documents, events, grant, import, installation,
    issue, issuer, keys, license, licenses, mail, offsite, orders, pictures, preferences, products,
    providers, release, releases, search, settings, subscriptions, tiers, webhooks,
};
use super::session;
use super::visit::{Reply, Visit};
use crate::platform::error::Result;

pub type Action = for<'a> fn(&'a Visit) -> BoxFuture<'a, Result<Reply>>;

#[derive(Clone, Copy)]
pub struct Route {
    pub path: &'static str,
    /// What a GET shows, and what a refused POST shows again.
    pub page: for<'a> fn(&'a Visit) -> BoxFuture<'a, Result<Page>>,
    pub action: Option<Action>,
    /// The button's words and the consequence, for an action that asks first.
    pub confirmation: Option<(&'static str, &'static str)>,
    pub repeat: Repeat,
}

impl Route {
    pub fn method(&self) -> Method {
        if self.action.is_some() { Method::POST } else { Method::GET }
    }
}

/// Each page, with the actions of its forms. An action's path continues the page's. One that
/// hands out a secret names the function that is `showing` it to a repeat.
macro_rules! routes {
    ($($path:literal => $page:path {
        $($rest:literal => $action:path $(, showing $show:path)? $(, repeat $repeat:ident)?
            $(, asking $confirmation:expr)?;)*
    })*) => {
        vec![$(
            Route {
                path: $path,
                page: |visit| Box::pin($page(visit)),
                action: None,
                confirmation: None,
                repeat: Repeat::ActsAgain,
            },
            $(Route {
                path: concat!($path, $rest),
                page: |visit| Box::pin($page(visit)),
                action: Some(|visit| Box::pin($action(visit))),
                confirmation: [$(Some($confirmation),)? None][0],
                repeat: [
                    $(Repeat::ShowsSecret(|visit, answer| Box::pin($show(visit, answer))),)?
                    $(Repeat::$repeat,)?
                    Repeat::Redirected,
                ][0],
            },)*
        )*]
    };
}

pub fn all() -> Vec<Route> {
    [selling(), presenting(), looking_after_buyers(), delivering(), connecting(), running()]
        .concat()
}

fn selling() -> Vec<Route> {
    routes! {
        "/admin/" => dashboard::show {
            "sign-out" => session::sign_out;
        }
        "/admin/products" => products::list {}
        "/admin/products/new" => products::new { "" => products::create; }
        "/admin/products/{id}" => products::show {
            "" => products::edit;
            "/client" => products::download_client, repeat ActsAgain;
            "/delete" => products::delete, asking (
                "Delete product",
                "The product and its tiers will be gone for good.",
            );
        }
        "/admin/products/{id}/tier" => tiers::new { "" => tiers::create; }
        "/admin/products/{id}/issue" => issue::new { "" => issue::create, showing issue::again; }
        "/admin/tiers/{id}" => tiers::show {
            "" => tiers::edit;
            "/reprice" => tiers::reprice, asking (
                "Move all subscribers",
                "From their next cycle on, they pay this tier’s present price. They are told by \
                 mail, if you send mail.",
            );
            "/delete" => tiers::delete, asking (
                "Delete tier",
                "The tier will be gone for good.",
            );
        }
        "/admin/licenses" => licenses::list {
            "/export" => licenses::export;
        }
        "/admin/import" => import::show {
            "" => import::upload, repeat ActsAgain;
            "/start" => import::start;
            "/discard" => import::discard, repeat ActsAgain;
            "/undo" => import::undo, asking (
                "Undo this import",
                "The licenses that it added are removed, and their keys stop working. Those that \
                 have been used, paid for or edited since stay as they are.",
            );
        }
        "/admin/licenses/{id}" => license::show {
            "" => license::edit;
            "/tier" => license::change_tier;
            "/free-seat" => license::free_seat, asking (
                "Free seat",
                "The next machine that asks gets the seat.",
            );
            "/suspend" => license::suspend, asking (
                "Suspend license",
                "Online checks fail until you lift the suspension.",
            );
            "/replace-key" => license::replace_key, showing license::new_key_again, asking (
                "Replace key",
                "The present key fails online at once, and its seats are freed. You hand the \
                 buyer the new one.",
            );
            "/unsuspend" => license::unsuspend;
            "/allow-trial" => license::allow_trial;
            "/revoke" => license::revoke, asking (
                "Revoke license",
                "Online checks fail at once. This cannot be undone.",
            );
        }
        "/admin/orders" => orders::list { "/export" => orders::export; }
        "/admin/orders/{id}" => orders::show {
            "/refund" => orders::refund;
            "/invoice" => documents::issue;
            "/accept" => orders::accept, asking (
                "Accept payment",
                "The buyer gets what they ordered, for what they have paid.",
            );
        }
        "/admin/subscriptions" => subscriptions::list {
            "/reprice" => subscriptions::reprice, asking (
                "Move to the present price",
                "From the next cycle on, they pay what a new subscriber pays. They are told by \
                 mail, if you send mail.",
            );
            "/cancel" => subscriptions::cancel, asking (
                "Cancel subscription",
                "Reminders and charges stop. The license works to the end of the paid cycle.",
            );
        }
        "/admin/codes" => codes::list { "/export" => codes::export, repeat ActsAgain; }
        "/admin/codes/new" => codes::new { "" => codes::create; }
        "/admin/codes/{id}" => codes::show {
            "" => codes::edit;
            "/delete" => codes::delete, asking (
                "Delete code",
                "The code will be gone for good.",
            );
        }
    }
}

fn presenting() -> Vec<Route> {
    routes! {
        "/admin/products/{id}/pictures" => pictures::of_product {
            "/upload" => pictures::add, repeat ActsAgain;
            "/remove" => pictures::remove;
        }
        "/admin/providers/{id}/logo" => pictures::of_profile {
            "/upload" => pictures::set_logo, repeat ActsAgain;
            "/remove" => pictures::remove_logo;
        }
    }
}

fn looking_after_buyers() -> Vec<Route> {
    routes! {
        "/admin/search" => search::show { "" => search::search, repeat ActsAgain; }
        "/admin/customers/{id}" => customer::show {
            "/send-key" => customer::send_key;
            "/free-seat" => customer::free_seat;
            "/extend" => customer::extend, asking (
                "Extend by 30 days",
                "Free of charge, from its end, or from today if that has passed.",
            );
            "/export" => customer::export, repeat ActsAgain;
            "/erase" => customer::erase, repeat ActsAgain, asking (
                "Erase this customer",
                "Their address, notes, company and machines’ names go for good. Their keys keep \
                 working, but cannot be mailed to them again, and neither can renewal reminders. \
                 Issued invoices, backups and older audit rows have to stay.",
            );
        }
        "/admin/documents" => documents::list { "/export" => documents::export; }
        "/admin/documents/{id}" => documents::show {}
    }
}

fn delivering() -> Vec<Route> {
    routes! {
        "/admin/releases" => releases::list {}
        "/admin/releases/new" => releases::new { "" => releases::create; }
        "/admin/products/{id}/update-keys" => releases::keys { "" => releases::set_keys; }
        "/admin/releases/{id}" => release::show {
            "" => release::edit;
            "/upload" => release::upload, repeat ActsAgain;
            "/remove" => release::remove_file;
            "/publish" => release::publish, asking (
                "Publish release",
                "Buyers’ apps may install it at once, and its files can never change.",
            );
            "/yank" => release::yank, asking (
                "Yank release",
                "It is no longer offered, and its links stop working. Apps that have it keep it.",
            );
            "/delete" => release::delete, asking (
                "Delete release",
                "The release and its files will be gone for good.",
            );
        }
    }
}

fn connecting() -> Vec<Route> {
    routes! {
        "/admin/events" => events::list { "/replay" => events::replay; }
        "/admin/providers" => providers::list { "" => providers::create; }
        "/admin/providers/{id}" => providers::show {
            "" => providers::edit;
            "/connect" => providers::connect, repeat ActsAgain;
            "/confirm" => providers::confirm, asking (
                "Confirm store",
                "This test store will then sell real licenses for test coins.",
            );
            "/disconnect" => providers::disconnect, asking (
                "Disconnect BTCPay",
                "Nobody can order until you connect again. Open orders still settle.",
            );
            "/zaprite" => providers::connect_zaprite;
            "/zaprite-off" => providers::disconnect_zaprite, asking (
                "Disconnect Zaprite",
                "Cards are no longer taken or charged. Open orders still settle.",
            );
            "/delete" => providers::delete, asking (
                "Delete profile",
                "The profile will be gone for good.",
            );
        }
        "/admin/webhooks" => webhooks::list {
            "" => webhooks::create, showing webhooks::added_again;
            "/retry" => webhooks::retry;
        }
        "/admin/webhooks/{id}" => webhooks::show {
            "" => webhooks::edit;
            "/rotate" => webhooks::start_rotation, showing webhooks::new_secret_again;
            "/finish-rotation" => webhooks::finish_rotation, asking (
                "Retire old secret",
                "Deliveries are signed with the new secret alone from now on.",
            );
            "/undo-rotation" => webhooks::undo_rotation;
            "/delete" => webhooks::delete, asking (
                "Delete endpoint",
                "Events that it has not received yet are dropped.",
            );
        }
    }
}

fn running() -> Vec<Route> {
    routes! {
        "/admin/keys" => keys::list {}
        "/admin/keys/new" => keys::new { "" => keys::create, showing keys::again; }
        "/admin/keys/{id}" => keys::show {
            "" => keys::edit;
            "/revoke" => keys::revoke, asking (
                "Revoke key",
                "Whatever uses this key is refused from its next request on.",
            );
        }
        "/admin/grant/{id}" => grant::show { "" => grant::grant; }
        "/admin/scopes" => admins::list { "" => admins::create; }
        "/admin/scopes/{id}" => admins::show {
            "" => admins::set_scopes;
            "/lists" => admins::set_lists;
            "/password" => admins::set_password;
            "/delete" => admins::delete, asking (
                "Remove admin",
                "They are signed out, and cannot sign in again.",
            );
        }
        "/admin/audit" => audit::log {}
        "/admin/review-queue" => audit::queue { "/acknowledge" => audit::acknowledge; }
        "/admin/mail" => mail::show {
            "" => mail::save;
            "/test" => mail::test;
            "/retry" => mail::retry;
            "/off" => mail::turn_off, asking (
                "Turn mail off",
                "Buyers get no keys or reminders by mail, and the password is forgotten.",
            );
        }
        "/admin/settings/signing-key" => issuer::show {
            "" => issuer::publish;
            "/switch" => issuer::switch, asking (
                "Switch signing key",
                "Apps without the served client or the next public key will reject every new key \
                 and lease.",
            );
            "/retire" => issuer::retire, asking (
                "Retire old key",
                "Its private half is deleted, so you cannot switch back.",
            );
            "/undo" => issuer::undo;
        }
        "/admin/settings/offsite" => offsite::show {
            "" => offsite::save, showing offsite::again;
            "/recovery-key" => offsite::replace_key, showing offsite::again, asking (
                "Replace recovery key",
                "A new whole copy starts. The old key opens only what was copied before it.",
            );
            "/confirm" => offsite::confirm, asking (
                "This is the live shop",
                "This server’s data becomes what a restore brings back, and any other server \
                 stops copying.",
            );
            "/prove" => offsite::prove;
            "/stop" => offsite::stop, asking (
                "Stop copying",
                "If this disk then dies, every later sale is lost.",
            );
            "/end-healing" => offsite::end_healing, asking (
                "End healing",
                "Keys from the lost time that have not been used yet will be refused. This cannot \
                 be undone.",
            );
        }
        "/admin/settings/preferences" => preferences::show { "" => preferences::save; }
        "/admin/settings/rates" => installation::rates { "" => installation::pin_rate; }
        "/admin/settings/self-license" => installation::self_license {
            "" => installation::install;
        }
        "/admin/settings/analytics" => installation::analytics {
            "" => installation::choose_analytics;
            "/reset" => installation::reset_analytics;
        }
        "/admin/settings" => settings::show {
            "" => settings::rename;
            "/original-names-off" => settings::drop_original_names, asking (
                "Stop using the original’s names",
                "Apps and webhook receivers that rely on them, or on an event’s invoice_id, may \
                 break.",
            );
            "/backup" => settings::download_backup, repeat ActsAgain;
            "/backed-up" => settings::note_backup;
            "/totp-on" => settings::enable_totp;
            "/totp-off" => settings::disable_totp;
        }
    }
}
