use email_address::{EmailAddress, Options};
use serde::Serializer;
use url::{Host, Url};

use super::text_type;

const MAX_SLUG: usize = 64;
const MAX_NAME: usize = 200;
const MAX_PROSE: usize = 4000;
const MAX_MARKDOWN: usize = 50_000;
const MAX_ADDRESS: usize = 500;
const MAX_EMAIL: usize = 254;
const MAX_URL: usize = 2000;

text_type! {
    /// The name of a thing in URLs and in apps. Always lower case.
    Slug, slug, {
        "type": "string", "minLength": 1, "maxLength": MAX_SLUG,
        "pattern": "^[A-Za-z0-9][A-Za-z0-9._-]*$", "examples": ["pixel-paint"],
    }
}

text_type! {
    /// One line that is not empty.
    Name, name, {"type": "string", "minLength": 1, "maxLength": MAX_NAME}
}

text_type! {
    /// Any number of lines, or none.
    #[derive(Default)]
    Prose, prose, {"type": "string", "maxLength": MAX_PROSE}
}

text_type! {
    /// Raw HTML in it stays text.
    #[derive(Default)]
    Markdown, markdown, {"type": "string", "maxLength": MAX_MARKDOWN}
}

text_type! {
    /// A few lines, which are not empty.
    PostalAddress, postal_address, {"type": "string", "minLength": 1, "maxLength": MAX_ADDRESS}
}

text_type! {
    /// Always lower case, so that addresses match however they were typed.
    Email, email, {"type": "string", "format": "email", "maxLength": MAX_EMAIL}
}

text_type! {
    /// A buyer's Nostr public key.
    Npub, npub, {"type": "string", "pattern": "^npub1[a-z0-9]+$", "maxLength": 100}
}

text_type! {
    /// Safe to link or redirect to.
    HttpUrl, http_url, {"type": "string", "format": "uri", "maxLength": MAX_URL}
}

impl Email {
    /// Its local part with the `@`, and its domain.
    pub fn parts(&self) -> (&str, &str) {
        self.split_at(self.rfind('@').map_or(0, |at| at + 1))
    }

    /// With its domain as DNS spells it. Two addresses are one if these are the same.
    pub fn in_ascii(&self) -> Self {
        let (local, domain) = self.parts();
        match (!domain.is_ascii()).then(|| Host::parse(domain)) {
            Some(Ok(Host::Domain(ascii))) => Self(format!("{local}{ascii}")),
            _ => self.clone(),
        }
    }
}

impl HttpUrl {
    pub fn to_url(&self) -> Url {
        self.parse().expect("parsed when it was accepted")
    }

    /// For those who may not edit it, since a path or a query is often a password.
    pub fn origin(&self) -> Self {
        Self(self.to_url().origin().ascii_serialization())
    }

    /// For audit snapshots.
    pub fn origin_only<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.origin())
    }

    #[expect(clippy::ref_option, reason = "the signature that serde calls")]
    pub fn origin_only_if_some<S: Serializer>(
        url: &Option<Self>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        match url {
            Some(url) => url.origin_only(serializer),
            None => serializer.serialize_none(),
        }
    }
}

/// Characters that mail clients and word processors slip into copied text.
pub fn is_invisible(c: char) -> bool {
    matches!(c,
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}'
        | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}')
}

/// Drops the spaces and invisible characters around a value.
pub fn tidy(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || is_invisible(c))
}

/// One line of at most `max` characters, for text that is not worth refusing a request over.
pub fn clip(text: &str, max: usize) -> String {
    tidy(text).chars().map(|c| if c.is_control() { ' ' } else { c }).take(max).collect()
}

fn at_most(text: &str, max: usize) -> Result<&str, String> {
    let text = tidy(text);
    if text.chars().count() > max {
        return Err(format!("must be at most {max} characters"));
    }
    Ok(text)
}

fn slug(text: &str) -> Result<String, String> {
    let text = at_most(text, MAX_SLUG)?;
    let well_formed = text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.'));
    if !well_formed {
        return Err(
            "must start with a letter or digit, and hold only a-z, 0-9, '-', '_' and '.'".into()
        );
    }
    Ok(text.to_ascii_lowercase())
}

fn name(text: &str) -> Result<String, String> {
    match at_most(text, MAX_NAME)? {
        "" => Err("must not be empty".into()),
        text if text.contains(char::is_control) => Err("must be one line of text".into()),
        text => Ok(text.to_owned()),
    }
}

fn prose(text: &str) -> Result<String, String> {
    lines(text, MAX_PROSE)
}

fn markdown(text: &str) -> Result<String, String> {
    lines(text, MAX_MARKDOWN)
}

fn postal_address(text: &str) -> Result<String, String> {
    let text = lines(text, MAX_ADDRESS)?;
    if text.is_empty() { Err("must not be empty".into()) } else { Ok(text) }
}

fn lines(text: &str, max: usize) -> Result<String, String> {
    let text = text.replace("\r\n", "\n");
    let text = at_most(&text, max)?;
    if text.contains(|c: char| c.is_control() && !matches!(c, '\n' | '\t')) {
        return Err("must not hold control characters".into());
    }
    Ok(text.to_owned())
}

fn email(text: &str) -> Result<String, String> {
    let text = at_most(text, MAX_EMAIL)?.replace(is_invisible, "").to_lowercase();
    let options = Options::default().without_display_text().without_domain_literal();
    if text.contains(|c: char| c.is_control() || c.is_whitespace())
        || EmailAddress::parse_with_options(&text, options).is_err()
    {
        return Err("must be an e-mail address, such as name@example.com".into());
    }
    Ok(text)
}

fn npub(text: &str) -> Result<String, String> {
    let text = at_most(text, 100)?.to_ascii_lowercase();
    // Above all, this keeps a private key (nsec1...) out of the database.
    match text.strip_prefix("npub1") {
        Some(rest) if !rest.is_empty() && rest.chars().all(|c| c.is_ascii_alphanumeric()) => {
            Ok(text)
        }
        _ => Err("must be a Nostr public key, which starts with npub1".into()),
    }
}

fn http_url(text: &str) -> Result<String, String> {
    let url = Url::parse(at_most(text, MAX_URL)?)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))
        .ok_or("must be a full URL that starts with http:// or https://")?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err("must not hold a user name or password".into());
    }
    at_most(url.as_str(), MAX_URL).map(str::to_owned)
}
