//! The one place where bytes from a file or a request become text.

use std::borrow::Cow;
use std::path::Path;

use anyhow::Context;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// By a text's first bytes, with the length of its byte-order mark.
pub fn encoding_of(start: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(start).unwrap_or(match start {
        // Text has no NUL, so one beside the first character can only be UTF-16.
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// Reads UTF-8, and the UTF-16 and byte-order marks that Windows tools write.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, &'static str> {
    let (encoding, mark_length) = encoding_of(bytes);
    encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark_length..])
        .filter(|text| !text.contains('\0'))
        .ok_or("is not UTF-8 or UTF-16 text; save it as UTF-8")
}

pub fn read_text_file(path: &Path) -> anyhow::Result<String> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let text = decode(&bytes).map_err(|problem| anyhow::anyhow!("{} {problem}", path.display()))?;
    Ok(text.into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_windows_writes() {
        let little: Vec<u8> = "aé".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = "aé".encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            "aé".as_bytes().to_vec(),
            "\u{feff}aé".as_bytes().to_vec(),
            [&[0xff, 0xfe], &little[..]].concat(),
            [&[0xfe, 0xff], &big[..]].concat(),
            little,
            big,
        ] {
            assert_eq!(decode(&bytes).unwrap(), "aé", "{bytes:?}");
        }
    }

    #[test]
    fn does_not_guess_a_code_page() {
        assert!(decode(b"caf\xe9").is_err());
    }
}
