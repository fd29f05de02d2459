//! One box for whatever a buyer can tell the seller. Each kind of match has an index.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::{Actor, Permit, Scope, can};
use crate::billing::documents::Document;
use crate::billing::orders::Order;
use crate::licensing::License;
use crate::licensing::licenses::named_by;
use crate::licensing::machines::Machine;
use crate::platform::app::Db;
use crate::platform::db::{Record, Select};
use crate::platform::error::{Error, Result};
use crate::platform::id::{CustomerId, InvoiceId};
use crate::platform::input::{Email, Slug, text_enum, tidy};
use crate::platform::license_key::FingerprintHash;
use crate::platform::secrets::Secret;

const MAX_QUERY: usize = 8000;
const MAX_MATCHES: usize = 25;
/// One customer can have many of the rows that match.
const MAX_ROWS: i64 = 200;
const SHORTEST_START: usize = 2;

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"query": "buyer@example.com"})))]
pub struct CustomerSearch {
    /// A key, an id, an order's link, an invoice's number, a fingerprint or an npub. Or the start
    /// of an e-mail address, a company or a machine's name.
    pub query: Secret,
}

text_enum! {
    pub enum MatchedBy {
        License = "license",
        Email = "email",
        Order = "order",
        Company = "company",
        Machine = "machine",
    }
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = CustomerMatch)]
pub struct Match {
    pub customer_id: CustomerId,
    pub buyer_email: Option<Email>,
    pub product_slug: Slug,
    pub matched_by: MatchedBy,
    /// The company, or the machine's name.
    pub name: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = CustomerMatches)]
pub struct Matches {
    /// At most 25, with each customer once.
    pub customers: Vec<Match>,
}

struct Search<'a> {
    db: &'a Db<'a>,
    actor: &'a Actor,
    text: &'a str,
    found: Vec<Match>,
}

impl Search<'_> {
    fn add(&mut self, new: Match) {
        let is_same = |it: &Match| match (&it.buyer_email, &new.buyer_email) {
            (Some(one), Some(other)) => one.in_ascii() == other.in_ascii(),
            _ => it.customer_id == new.customer_id,
        };
        if self.found.len() < MAX_MATCHES && !self.found.iter().any(is_same) {
            self.found.push(new);
        }
    }

    fn add_license(&mut self, license: License, matched_by: MatchedBy, name: Option<String>) {
        let (customer_id, buyer_email) = (license.id.into(), license.buyer_email);
        let product_slug = license.validity.product_slug;
        self.add(Match { customer_id, buyer_email, product_slug, matched_by, name });
    }

    fn add_order(&mut self, order: Order, matched_by: MatchedBy) -> Result<()> {
        let name = order.business.map(|it| it.company.to_string());
        if let Some(id) = order.license_id.or(order.for_license_id) {
            self.add_license(License::load(self.db, id)?, matched_by, name);
        } else {
            let Order { order_ref, buyer_email, product_slug, .. } = order;
            self.add(Match {
                customer_id: order_ref.into(),
                buyer_email,
                product_slug,
                matched_by,
                name,
            });
        }
        Ok(())
    }

    /// The rows whose `column` starts with the text. `index` is in lower case, or ignores case.
    fn starting<T: Record>(
        &self,
        rows: Select<'_, T>,
        (column, index): (&'static str, &'static str),
        text: &str,
    ) -> Result<Vec<T>> {
        if text.chars().count() < SHORTEST_START {
            return Ok(Vec::new());
        }
        let name = column.split(' ').next().unwrap_or(column);
        (rows.only(&format!("{name} IS NOT NULL")).searched(index).order_by(column))
            .with(&format!("{column} >= ?"), text.to_owned())
            .with(&format!("{column} < ?"), format!("{text}{}", char::MAX))
            .slice(self.db, MAX_ROWS, 0)
    }

    fn licenses(&mut self) -> Result<()> {
        let Self { db, actor, text, .. } = *self;
        for license in named_by(db, actor, text)?.slice(db, MAX_ROWS, 0)? {
            self.add_license(license, MatchedBy::License, None);
        }
        // A `+` that went through a URL arrives as a space.
        let mut found = match text.replace(' ', "+").parse() {
            Ok(address) => License::visible(actor).of_buyer(db, &address)?.slice(db, 1, 0)?,
            Err(_) => Vec::new(),
        };
        let by_address = ("buyer_email", "INDEXED BY licenses_by_email");
        found.extend(self.starting(License::visible(actor), by_address, &text.to_lowercase())?);
        for license in found {
            self.add_license(license, MatchedBy::Email, None);
        }
        Ok(())
    }

    fn orders(&mut self) -> Result<()> {
        let Self { db, actor, text, .. } = *self;
        let (lower, orders) = (text.to_lowercase(), || Order::visible(actor));
        let id = lower.split('/').find_map(|part| part.parse::<InvoiceId>().ok());
        let short_id = lower.trim_start_matches("order ");
        let document =
            Document::visible(actor).with("number = ?", text.to_uppercase()).first(db)?;
        let exact = [
            orders().with("invoice_hash = ?", id.map(InvoiceId::stored_hash)),
            orders().with("id = ?", id),
            orders().with("id = ?", document.map(|it| it.order_ref)),
            orders().with("substr(id, -8) = ?", short_id).searched("INDEXED BY orders_by_short_id"),
        ];
        for orders in exact {
            for order in orders.slice(db, MAX_ROWS, 0)? {
                self.add_order(order, MatchedBy::Order)?;
            }
        }
        for (by, matched_by) in [
            (("buyer_email", "INDEXED BY orders_by_email"), MatchedBy::Email),
            (("company", "INDEXED BY orders_by_company"), MatchedBy::Company),
        ] {
            for order in self.starting(orders(), by, &lower)? {
                self.add_order(order, matched_by)?;
            }
        }
        Ok(())
    }

    fn machines(&mut self) -> Result<()> {
        let Self { db, actor, text, .. } = *self;
        let machines = || Machine::visible(actor);
        let mut found = machines().with("id = ?", text.to_lowercase()).fetch(db)?;
        for hash in [FingerprintHash::of(text).to_hex(), text.to_lowercase()] {
            let same = (machines().searched("INDEXED BY machines_by_fingerprint"))
                .with("substr(fingerprint_hash, 1, 8) = substr(?, 1, 8)", &hash)
                .with("fingerprint_hash = ?", &hash);
            found.extend(same.slice(db, MAX_ROWS, 0)?);
        }
        let by_name = ("hostname COLLATE NOCASE", "INDEXED BY machines_by_name");
        found.extend(self.starting(machines(), by_name, text)?);
        for Machine { license_id, hostname, .. } in found {
            self.add_license(License::load(db, license_id)?, MatchedBy::Machine, hostname);
        }
        Ok(())
    }
}

/// Without the name before an address in a mail's header, and what follows a link's path.
fn essence(pasted: &str) -> &str {
    let text = tidy(pasted);
    let text = text.strip_suffix('>').and_then(|it| it.rsplit_once('<')).map_or(text, |it| it.1);
    text.split(['?', '#']).next().filter(|_| text.contains("://")).unwrap_or(text)
}

/// Orders and machines are searched only for a caller who may read them.
pub async fn search(permit: Permit<can::ReadLicenses>, search: CustomerSearch) -> Result<Matches> {
    let found = permit.read(move |db, actor| {
        let text = essence(search.query.expose());
        if !(1..=MAX_QUERY).contains(&text.len()) {
            return Err(Error::invalid("query", format_args!("must have 1 to {MAX_QUERY} bytes")));
        }
        let mut search = Search { db, actor, text, found: Vec::new() };
        search.licenses()?;
        if actor.has(Scope::InvoicesRead) {
            search.orders()?;
        }
        if actor.has(Scope::MachinesRead) {
            search.machines()?;
        }
        Ok(Matches { customers: search.found })
    });
    found.await
}
