//! One release, and its files.

use super::prelude::*;
use super::releases::{date, fields, path};
use crate::platform::format;
use crate::platform::id::ReleaseId;
use crate::platform::input::{Markdown, Slug, field};
use crate::releases::manage::{self, ReleaseEdit};
use crate::releases::uploads::{self, FileFacts, WhichFile};
use crate::releases::{Arch, Os, Release, ReleaseStatus, ReleaseWithFiles, store};
use crate::web::admin::upload::LARGE_FILE;

fn upload_form(page: &str) -> Form {
    let or_by_name =
        |all: Vec<(&'static str, &'static str)>| [("", "As its name says")].into_iter().chain(all);
    let systems = Os::ALL.iter().map(|os| (os.as_str(), os.label())).collect();
    let processors = Arch::ALL.iter().map(|arch| (arch.as_str(), arch.as_str())).collect();
    let fields = [
        Field::select("os", "System", or_by_name(systems)),
        Field::select("arch", "Processor", or_by_name(processors)),
        Field::text("signature", "Signature")
            .hint("For Sparkle, what sign_update prints. For Tauri, the text of the .sig file."),
        Field::file(LARGE_FILE, "File").hint("Up to 8 GiB."),
    ];
    Form::new(format!("{page}/upload"), "Upload", fields)
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let ReleaseWithFiles { release, files } =
        manage::get(visit.permit().await?, visit.id()?).await?;
    let (path, writes) = (path(&release), visit.may::<can::WriteReleases>());
    let [is_draft, is_published] =
        [ReleaseStatus::Draft, ReleaseStatus::Published].map(|it| it == release.status);
    let is_missing = |file| store::check_present(&visit.app.config, file).is_err();
    let rows = files.iter().map(|file| {
        let remove = format!("{path}/remove?row={}", file.name.encoded());
        [
            Cell::text(&file.name),
            Cell::text(format_args!("{}, {}", file.os.label(), file.arch)),
            if is_missing(file) {
                Cell::status("missing")
            } else {
                Cell::text(format::bytes(file.size))
            },
            Cell::or(
                file.signature
                    .as_ref()
                    .map(|it| if it.is_for_tauri() { "Tauri" } else { "Sparkle" }),
                "None",
            ),
            Cell::Details(file.sha256.clone()),
            Cell::post_if(writes && is_draft, "Remove", remove),
        ]
    });
    let table =
        Table::of(["File", "For", "Size", "Signature", "SHA-256", ""], "No files yet.", rows);
    let lacks_file = files.iter().any(is_missing);
    let facts = vec![
        ("Channel", Cell::text(&release.channel)),
        ("Date", Cell::time_or(release.released_at, "When it is published")),
        ("For", Cell::text(audience(&release))),
    ];
    let details = Form::new(&path, "Save release", fields(Some(&release)));
    Ok(Page::new(format_args!("{} {}", release.product_slug, release.version))
        .notice(
            lacks_file.then_some("A file is missing from the server. Upload the same one again."),
        )
        .action(true, Cell::status(release.status))
        .action(
            writes && !is_published && !files.is_empty(),
            Cell::Post("Publish", format!("{path}/publish")),
        )
        .action(writes && is_published, Cell::Post("Yank", format!("{path}/yank")))
        .action(writes && !is_published, Cell::Post("Delete", format!("{path}/delete")))
        .with("", Block::Facts(facts))
        .with("Files", table.whole())
        .form_if(writes && (is_draft || lacks_file), "Add a file", upload_form(&path))
        .form_if(writes, "Details", details.editing(Rows::one::<Release>(release.id))))
}

fn audience(release: &Release) -> String {
    match &release.required_entitlement {
        _ if release.public => "Anybody".into(),
        Some(name) => format!("Licenses with {name}"),
        None => "Every license whose updates reach it".into(),
    }
}

fn done(visit: &Visit, message: &'static str) -> Result<Reply> {
    Ok(Reply::Done(format!("/admin/releases/{}", visit.id::<ReleaseId>()?), message))
}

pub async fn edit(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let release = manage::get(visit.permit().await?, visit.id()?).await?.release;
    let edit = ReleaseEdit {
        version: visit.has_changed("version").then(|| values.get("version")).transpose()?,
        build: visit.patch("build")?,
        released_at: visit.changed("released_at", date(visit, release.released_at)?),
        channel: visit.changed("channel", values.get::<Slug>("channel")?),
        notes: visit.changed("notes", values.get::<Markdown>("notes")?),
        required_entitlement: visit.patch("required_entitlement")?,
        public: visit.changed("public", values.is_on("public")),
    };
    manage::edit(permit, release.id, edit).await?;
    done(visit, "Release saved.")
}

pub async fn upload(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let (name, file) = visit.large_file.take()?;
    let which = WhichFile { id: visit.id()?, name: field(LARGE_FILE, name)? };
    let facts = FileFacts {
        os: values.optional("os")?,
        arch: values.optional("arch")?,
        signature: values.optional("signature")?,
    };
    uploads::upload(permit, which, facts, file).await?;
    done(visit, "File uploaded.")
}

pub async fn remove_file(visit: &Visit) -> Result<Reply> {
    let permit = visit.permit().await?;
    uploads::delete(permit, WhichFile { id: visit.id()?, name: visit.row()? }).await?;
    done(visit, "File removed.")
}

pub async fn publish(visit: &Visit) -> Result<Reply> {
    manage::publish(visit.permit().await?, visit.id()?).await?;
    done(visit, "Release published.")
}

pub async fn yank(visit: &Visit) -> Result<Reply> {
    manage::yank(visit.permit().await?, visit.id()?).await?;
    done(visit, "Release yanked.")
}

pub async fn delete(visit: &Visit) -> Result<Reply> {
    manage::delete(visit.permit().await?, visit.id()?).await?;
    Ok(Reply::Done("/admin/releases".into(), "Release deleted."))
}
