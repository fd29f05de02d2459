//! Many codes of one use each, as for a bundle or a conference.

use data_encoding::BASE32_NOPAD;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::codes::{self, Code, CodeText, NewCode};
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::platform::download::Download;
use crate::platform::error::{Error, Result};
use crate::platform::input::{BatchSize, field};

pub const MEDIA_TYPE: &str = "text/csv";
const MAX_NAME: usize = 40;
const RANDOM_LETTERS: usize = 10;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({
    "count": 50, "code": {"code": "MEETUP", "kind": "percent", "amount": 5000},
})))]
pub struct NewBatch {
    pub count: BatchSize,
    /// What each is to be. Its `code` names the batch, and starts each of them.
    pub code: NewCode,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = CodeBatch)]
pub struct Batch {
    pub batch: CodeText,
    pub codes: Vec<String>,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WhichBatch {
    pub batch: CodeText,
}

/// All of them, or none. The same name again adds to its batch.
pub async fn create(permit: Permit<can::WriteCodes>, new: NewBatch) -> Result<Batch> {
    permit
        .write(Action::CodeCreateMany, new, |tx, actor, NewBatch { count, code: pattern }| {
            let (batch, one) = (pattern.code.clone(), field("max_uses", 1)?);
            // A spreadsheet would take a leading `-` for a formula.
            if batch.len() > MAX_NAME || !batch.starts_with(char::is_alphanumeric) {
                let problem =
                    format!("must start with a letter or digit, and have {MAX_NAME} at most");
                return Err(Error::invalid("code", problem));
            }
            if pattern.max_uses.is_some_and(|uses| uses != one) {
                return Err(Error::invalid("max_uses", "is 1 for each code of a batch"));
            }
            let new_code = |_| {
                let random = BASE32_NOPAD.encode(&rand::random::<[u8; 10]>());
                let code = field("code", format!("{batch}-{}", &random[..RANDOM_LETTERS]))?;
                let new = NewCode { code, max_uses: Some(one), ..pattern.clone() };
                codes::insert(tx, actor, new, Some(&batch))
            };
            let made: Vec<_> = (0..i64::from(count)).map(new_code).collect::<Result<_>>()?;
            let target = made[0].target();
            let codes = made.into_iter().map(|it| it.code).collect();
            Ok(Outcome::Changed(target, Batch { batch, codes }))
        })
        .await
}

/// No cell needs quoting: a code and a slug have only letters, digits and `-_.`.
pub async fn export(permit: Permit<can::WriteCodes>, which: WhichBatch) -> Result<Download> {
    permit
        .read(move |db, actor| {
            let codes = Code::visible(actor).with("batch = ?", &which.batch).fetch(db)?;
            if codes.is_empty() {
                return Err(Error::not_found("batch"));
            }
            let url = db.app.config.public_url();
            let rows = codes.iter().map(|Code { code, used_count, product_slug, .. }| {
                let link =
                    product_slug.as_ref().map(|slug| format!("{url}/buy/{slug}?code={code}"));
                format!("{code},{},{}\r\n", *used_count > 0, link.unwrap_or_default())
            });
            let text = ["code,used,link\r\n".to_owned()].into_iter().chain(rows).collect();
            Ok(Download::text(MEDIA_TYPE, text).saved_as(format!("{}.csv", which.batch)))
        })
        .await
}
