//! A product's pictures, and a profile's logo.

use super::prelude::*;
use crate::catalog::pictures::{self, PicturePath, Pictures, Placement, Role};
use crate::catalog::{products, profiles};
use crate::web::admin::upload::LARGE_FILE;

fn table(all: &Pictures, remove: &str, empty: &'static str) -> Block {
    let rows = all.0.iter().map(|it| {
        [
            Cell::Picture(
                it.path.clone(),
                it.caption.as_deref().unwrap_or(it.role.as_str()).into(),
            ),
            Cell::status(it.role),
            Cell::text(format_args!("{} × {}", it.width, it.height)),
            Cell::Post("Remove", format!("{remove}?row={}", it.id)),
        ]
    });
    Table::of(["Picture", "As", "Pixels", ""], empty, rows).whole()
}

fn file() -> Field {
    Field::file(LARGE_FILE, "File").hint("PNG, JPEG, WebP or GIF, of 2 MiB at most.")
}

pub async fn of_product(visit: &Visit) -> Result<Page> {
    visit.permit::<can::WriteProducts>().await?;
    let product = products::get(visit.permit().await?, visit.id()?).await?;
    let back = format!("/admin/products/{}", product.id);
    let fields = [
        Field::select("role", "As", [(Role::Screenshot, "A screenshot"), (Role::Icon, "The icon")]),
        Field::text("caption", "What it shows").hint("For buyers who cannot see it."),
        file(),
    ];
    let form = Form::new(format!("{back}/pictures/upload"), "Upload", fields);
    let empty = "None yet. The first screenshot is also the preview of a shared link.";
    Ok(Page::new(format_args!("Pictures of {}", product.name))
        .action(true, Cell::Button("Back to the product", back.clone()))
        .with("", table(&product.pictures, &format!("{back}/pictures/remove"), empty))
        .with("Add one", Block::Form(form)))
}

pub async fn add(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let placement = Placement { role: values.get("role")?, caption: values.optional("caption")? };
    let product =
        pictures::upload(permit, visit.id()?, placement, visit.large_file.take()?.1).await?;
    Ok(Reply::Done(format!("/admin/products/{}/pictures", product.id), "Picture added."))
}

pub async fn remove(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let product =
        pictures::remove(permit, PicturePath { id: visit.id()?, picture_id: visit.row()? }).await?;
    Ok(Reply::Done(format!("/admin/products/{}/pictures", product.id), "Picture removed."))
}

pub async fn of_profile(visit: &Visit) -> Result<Page> {
    visit.permit::<can::WriteProfiles>().await?;
    let profile = profiles::get(visit.permit().await?, visit.id()?).await?;
    let back = format!("/admin/providers/{}", profile.id);
    let form = Form::new(format!("{back}/logo/upload"), "Upload", [file()]);
    let empty = "None yet. Buyers see the first letter of your name.";
    Ok(Page::new(format_args!("Logo of {}", profile.name))
        .action(true, Cell::Button("Back to the profile", back.clone()))
        .with("", table(&profile.pictures, &format!("{back}/logo/remove"), empty))
        .with("A new logo", Block::Form(form)))
}

pub async fn set_logo(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    let profile =
        pictures::upload_logo(permit, visit.id()?, NoFilter {}, visit.large_file.take()?.1).await?;
    Ok(Reply::Done(format!("/admin/providers/{}/logo", profile.id), "Logo saved."))
}

pub async fn remove_logo(visit: &Visit) -> Result<Reply> {
    let profile = pictures::remove_logo(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done(format!("/admin/providers/{}/logo", profile.id), "Logo removed."))
}
