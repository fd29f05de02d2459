//! The signing key, and its rotation.

use super::prelude::*;
use crate::licensing::Issuer;
use crate::licensing::issuer::KeyState;
use crate::licensing::issuer::rotation::{self, IssuerRotation, IssuerStage};

pub const PATH: &str = "/admin/settings/signing-key";

pub async fn show(visit: &Visit) -> Result<Page> {
    visit.permit::<can::Govern>().await?;
    let keys = Issuer::of(&visit.app).public_key().keys;
    let has = |state| keys.iter().any(|key| key.state == state);
    let (published, switched) = (has(KeyState::Next), has(KeyState::Previous));
    let mut page = Page::new("Signing key")
        .lead("Keys and receipts that are already out keep verifying here, through every step.")
        .notice(published.then_some(
            "Ship the next public key in your apps before you switch. An app without it rejects \
             every key and lease that is signed afterwards.",
        ))
        .action(published, Cell::Post("Switch", format!("{PATH}/switch")))
        .action(switched, Cell::Post("Retire old key", format!("{PATH}/retire")))
        .action(published || switched, Cell::Post("Undo", format!("{PATH}/undo")));
    for key in keys {
        page = page.with(format_args!("The {} key", key.state), Block::Code(key.public_key_pem));
    }
    let existing = Field::lines("private_key_pem", "An existing private key")
        .hint("Optional: Ed25519, in PEM form. Empty makes a new one.");
    Ok(page.form_if(
        !published && !switched,
        "Change it",
        Form::new(PATH, "Publish next key", [existing]),
    ))
}

async fn step(visit: &Visit, stage: IssuerStage, done: &'static str) -> Result<Reply> {
    let input =
        IssuerRotation { stage, private_key_pem: visit.values.optional("private_key_pem")? };
    rotation::rotate(visit.permit().await?, input).await?;
    Ok(Reply::Done(PATH.into(), done))
}

pub async fn publish(visit: &Visit) -> Result<Reply> {
    step(visit, IssuerStage::Publish, "The next key is published. It signs nothing yet.").await
}

pub async fn switch(visit: &Visit) -> Result<Reply> {
    step(visit, IssuerStage::Switch, "The new key signs from now on. Take a backup.").await
}

pub async fn retire(visit: &Visit) -> Result<Reply> {
    step(visit, IssuerStage::Retire, "The old private key is deleted.").await
}

pub async fn undo(visit: &Visit) -> Result<Reply> {
    step(visit, IssuerStage::Undo, "The last step is undone.").await
}
