use super::keys::{SCOPE_WARNING, list_fields, list_input};
use super::prelude::*;
use crate::access::Scope;
use crate::access::admins::{self, Admin, Credentials, Grants};
use crate::platform::error::Error;
use crate::platform::id::AdminId;
use crate::platform::input::{Slug, field};

fn path(id: AdminId) -> String {
    format!("/admin/scopes/{id}")
}

fn password() -> Field {
    Field::password("password", "Password").hint("At least 12 characters.")
}

fn credentials(visit: &Visit, name: Slug) -> Result<Credentials> {
    Ok(Credentials { name, password: field("password", visit.values.secret("password").expose())? })
}

async fn load(visit: &Visit) -> Result<Admin> {
    let (all, id): (_, AdminId) = (admins::list(visit.permit().await?).await?, visit.id()?);
    all.into_iter().find(|admin| admin.id == id).ok_or_else(|| Error::not_found("admin"))
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let all = admins::list(visit.permit().await?).await?;
    let rows = all.iter().map(|admin| {
        [
            Cell::link(&admin.name, path(admin.id)),
            Cell::text(admin.scopes.0.len()),
            Cell::or(admin.products.as_ref().map(|slugs| slugs.0.len()), "All"),
            Cell::or(admin.has_totp().then_some("On"), "Off"),
        ]
    });
    let table = Table::of(
        ["Admin", "Scopes", "Products", "Two-step sign-in"],
        "Only the owner can sign in. Add an admin to share some of the work.",
        rows,
    );
    let form = Form::new(
        "/admin/scopes",
        "Add admin",
        [Field::text("name", "Name").required().hint("One word, to sign in with."), password()],
    );
    Ok(Page::new("Admins").with("", table.whole()).form_if(
        visit.may::<can::Govern>(),
        "Add an admin",
        form,
    ))
}

pub async fn create(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let new = credentials(visit, visit.values.get("name")?)?;
    Ok(Reply::Done(
        path(admins::create(permit, new).await?),
        "Admin added. Now choose their scopes.",
    ))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let admin = load(visit).await?;
    let (path, governs) = (path(admin.id), visit.may::<can::Govern>());
    let scopes = Field::checkboxes("scopes", "Scopes", Scope::ALL)
        .values(&admin.scopes.0)
        .warning(SCOPE_WARNING);
    let row = Rows::one::<Admin>(admin.id);
    let mut page = Page::new(&admin.name)
        .lead(
            "Changes apply from their next request. To edit something on a page, they also need \
             to read it.",
        )
        .action(governs, Cell::Post("Remove", format!("{path}/delete")))
        .with("", Block::Form(Form::new(&path, "Save scopes", [scopes]).editing(row.clone())));
    if governs {
        let lists = list_fields(visit, admin.products.as_ref(), &admin.providers).await?;
        page = page.with(
            "Allow-lists",
            Block::Form(Form::new(format!("{path}/lists"), "Save allow-lists", lists).editing(row)),
        );
    }
    Ok(page.form_if(
        governs,
        "New password",
        Form::new(format!("{path}/password"), "Set password", [password()]),
    ))
}

pub async fn set_scopes(visit: &Visit) -> Result<Reply> {
    admins::set_scopes(
        visit.permit().await?,
        visit.id()?,
        Grants { scopes: visit.values.ticked("scopes")? },
    )
    .await?;
    Ok(Reply::Done(path(visit.id()?), "Scopes saved."))
}

pub async fn set_lists(visit: &Visit) -> Result<Reply> {
    admins::set_lists(visit.permit().await?, visit.id()?, list_input(visit)?).await?;
    Ok(Reply::Done(path(visit.id()?), "Allow-lists saved."))
}

pub async fn set_password(visit: &Visit) -> Result<Reply> {
    let (permit, admin) = (visit.permit().await?, load(visit).await?);
    admins::set_password(permit, credentials(visit, admin.name)?).await?;
    Ok(Reply::Done(path(admin.id), "Password set. They are signed out everywhere."))
}

pub async fn delete(visit: &Visit) -> Result<Reply> {
    admins::delete(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done("/admin/scopes".into(), "Admin removed."))
}
