//! Why a provider refused a call, in words that a scoped caller may read too.

use reqwest::StatusCode;
use serde_json::Value;

use crate::platform::input::clip;

const MAX_LENGTH: usize = 400;
/// Keys and ids are longer, and words are shorter or all in lower case.
const SHORTEST_TOKEN: usize = 16;
const HIDDEN: &str = "…";

/// `None` if the answer gives no reason, as a proxy's error page does not.
pub fn of(status: StatusCode, body: &str) -> Option<String> {
    if status.is_redirection() {
        return Some("it redirects, so give Keysat the address that it redirects to".into());
    }
    let body: Value = serde_json::from_str(body).ok()?;
    if let Some(permission) = body["missingPermission"].as_str() {
        // From 2.4, BTCPay answers so for an invoice that it does not know, too.
        let or_else =
            if permission.ends_with("canviewinvoices") { ", or the invoice is gone" } else { "" };
        return Some(format!(
            "the key, or the user who approved it, lacks the permission {}{or_else}",
            scrub(permission)
        ));
    }
    // BTCPay lists what is invalid in place of the object, and Zaprite within it.
    let issues = body.as_array().or(body["issues"].as_array()).into_iter().flatten();
    let messages: Vec<_> =
        [&body].into_iter().chain(issues).filter_map(|it| it["message"].as_str()).collect();
    Some(scrub(&messages.join("; "))).filter(|reason| !reason.is_empty())
}

/// One short line. BTCPay quotes its log, where an address, a credential or an id may stand.
pub fn scrub(text: &str) -> String {
    let mut words: Vec<_> = text
        .split_whitespace()
        .map(|word| if may_be_secret(word) { HIDDEN } else { word })
        .collect();
    words.dedup();
    let line = clip(&words.join(" "), usize::MAX);
    let line = line.trim_end_matches('.');
    // The log opens with what failed, and ends with why.
    match line.chars().count().checked_sub(MAX_LENGTH) {
        Some(excess @ 1..) => {
            let end: String = line.chars().skip(MAX_LENGTH / 2 + excess).collect();
            format!("{} {HIDDEN} {end}", clip(line, MAX_LENGTH / 2))
        }
        _ => line.to_owned(),
    }
}

fn may_be_secret(word: &str) -> bool {
    let is_token = |run: &str| {
        // Zaprite's ids are short, and start with such as `od_`.
        let is_prefixed = run.contains('_') && run.starts_with(|c: char| c.is_ascii_lowercase());
        let is_word = run.bytes().skip(1).all(|byte| byte.is_ascii_lowercase());
        is_prefixed || (run.len() >= SHORTEST_TOKEN && !is_word)
    };
    word.contains("://")
        || word.contains(['=', '@'])
        || word.split(|c: char| !c.is_ascii_alphanumeric() && !"-_+/".contains(c)).any(is_token)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reason_is_read_from_each_shape_of_error() {
        for (status, body, reason) in [
            (422, r#"[{"path": "Amount", "message": "Too much."}]"#, Some("Too much")),
            (400, r#"{"message": "No", "issues": [{"message": "od_Ab1 is"}]}"#, Some("No; … is")),
            (400, r#"{"message": "BTC_USD:\n\tno rate"}"#, Some("BTC_USD: no rate")),
            (502, "<html>Bad Gateway</html>", None),
            (500, "{}", None),
        ] {
            assert_eq!(of(StatusCode::from_u16(status).unwrap(), body).as_deref(), reason);
        }
        assert!(of(StatusCode::FOUND, "").unwrap().contains("redirects"));
    }

    #[test]
    fn a_long_log_keeps_its_start_and_its_end() {
        let line = scrub(&format!("Failed: {} (Full node not available)", "ü ö ".repeat(999)));
        assert!(line.starts_with("Failed") && line.ends_with("not available)"), "{line}");
        assert!(line.chars().count() <= MAX_LENGTH + 3);
    }
}
