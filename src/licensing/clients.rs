//! The source files in `clients/`, with one shop's address, product and keys filled in.

use std::fmt::Write;

use serde::Deserialize;
use utoipa::ToSchema;

use super::Issuer;
use crate::access::Visitor;
use crate::catalog::Product;
use crate::platform::app::App;
use crate::platform::download::Download;
use crate::platform::error::Result;
use crate::platform::input::{Slug, text_enum};

text_enum! {
    pub enum Language {
        JavaScript = "javascript",
        Python = "python",
        Rust = "rust",
    }
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct WhichClient {
    slug: Slug,
    language: Language,
}

impl Language {
    /// The file's name, its media type and its text.
    fn source(self) -> (&'static str, &'static str, &'static str) {
        const TEXT: &str = "text/plain; charset=utf-8";
        match self {
            Self::JavaScript => (
                "licensing.mjs",
                "text/javascript; charset=utf-8",
                include_str!("../../clients/licensing.mjs"),
            ),
            Self::Python => ("licensing.py", TEXT, include_str!("../../clients/licensing.py")),
            Self::Rust => ("licensing.rs", TEXT, include_str!("../../clients/licensing.rs")),
        }
    }

    /// For between either kind of quotes. With a second `_` escaped, no text names a placeholder.
    fn escaped(self, text: &str) -> String {
        text.chars().fold(String::new(), |mut escaped, letter| {
            let code = u32::from(letter);
            let is_safe = letter.is_ascii_alphanumeric()
                || " .,:/-+()[]".contains(letter)
                || (letter == '_' && !escaped.ends_with('_'));
            let _ = match self {
                _ if is_safe => escaped.write_char(letter),
                Self::Python => write!(escaped, "\\U{code:08x}"),
                Self::JavaScript | Self::Rust => write!(escaped, "\\u{{{code:x}}}"),
            };
            escaped
        })
    }

    pub fn file(self, app: &App, product: &Product) -> Download {
        let (name, media_type, source) = self.source();
        let values = [
            ("__SHOP_URL__", app.config.public_url().to_string()),
            ("__PRODUCT_ID__", product.id.to_string()),
            ("__PRODUCT_SLUG__", product.slug.to_string()),
            ("__PRODUCT_NAME__", product.name.to_string()),
            ("__PUBLIC_KEYS__", Issuer::of(app).jwks().raw_keys().collect::<Vec<_>>().join(" ")),
        ];
        let filled = values.iter().fold(source.to_owned(), |text, (placeholder, value)| {
            text.replace(placeholder, &self.escaped(value))
        });
        Download::text(media_type, filled).saved_as(name.into())
    }
}

pub async fn get(visitor: Visitor, which: WhichClient) -> Result<Download> {
    let product = visitor.app.read(move |db| Product::on_sale(db, &which.slug)).await?;
    Ok(which.language.file(&visitor.app, &product))
}
