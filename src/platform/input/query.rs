//! A query as it is typed into curl or a link, where nobody encodes a `+`.

use url::form_urlencoded;

use crate::platform::clock::Time;

/// Its decoded pairs. A `+` is a space, except in an e-mail address and before a time's offset.
pub fn query_pairs(query: &str) -> Vec<(String, String)> {
    let pairs = query.split('&').filter_map(|raw| {
        let (name, value) = form_urlencoded::parse(raw.as_bytes()).into_owned().next()?;
        // An encoder would have escaped the `@`, and only an encoder turns padding into a `+`.
        let is_encoded = !raw.contains('@');
        let with_plus = if is_encoded { value.trim() } else { value.trim_end() }.replace(' ', "+");
        let is_time = || value.parse::<Time>().is_err() && with_plus.parse::<Time>().is_ok();
        let value = if name.ends_with("email") || is_time() { with_plus } else { value };
        Some((name, value))
    });
    pairs.collect()
}
