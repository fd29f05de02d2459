//! The list of releases, a new one, and the keys that check their signatures.

use super::prelude::*;
use crate::catalog::products::{self, ProductFilter};
use crate::platform::clock::Time;
use crate::platform::format;
use crate::platform::input::{Name, Slug};
use crate::releases::manage::{self, NewRelease, ReleaseFilter};
use crate::releases::signatures::{self, UpdateKeys, UpdateKeysEdit};
use crate::releases::{Release, ReleaseStatus, ReleaseWithFiles, STABLE};

pub const NEW: &str = "/admin/releases/new";

pub fn path(release: &Release) -> String {
    format!("/admin/releases/{}", release.id)
}

pub fn table(releases: &[ReleaseWithFiles]) -> Table {
    let rows = releases.iter().map(|ReleaseWithFiles { release, files }| {
        [
            Cell::link(format_args!("{} {}", release.product_slug, release.version), path(release)),
            Cell::text(&release.channel),
            Cell::text(files.len()),
            Cell::or(release.released_at.map(format::day), "Not yet"),
            Cell::status(release.status),
        ]
    });
    let empty = "No releases here. Add one to a product, and its buyers can download it.";
    Table::of(["Release", "Channel", "Files", "Date", "Status"], empty, rows)
}

async fn choices(visit: &Visit) -> Result<Vec<(Slug, Name)>> {
    if !visit.may::<can::ReadProducts>() {
        return Ok(Vec::new());
    }
    let all = products::list(visit.permit().await?, ProductFilter::default(), everything()).await?;
    Ok(all.items.into_iter().map(|product| (product.slug, product.name)).collect())
}

pub async fn list(visit: &Visit) -> Result<Page> {
    let filter = ReleaseFilter {
        product_slug: visit.query.optional("product_slug").unwrap_or_default(),
        status: ReleaseStatus::named(visit.query.text("status")),
        ..ReleaseFilter::default()
    };
    let found = manage::list(visit.permit().await?, filter, visit.paging()).await?;
    let filter = [
        Field::any_of("product_slug", "Product", choices(visit).await?.iter().map(|it| &it.0)),
        Field::any_of("status", "Status", ReleaseStatus::ALL),
    ];
    Ok(Page::new("Releases")
        .action(visit.may::<can::WriteReleases>(), Cell::Go("New release", NEW.into()))
        .with("", Block::Form(Form::filter(&visit.query, filter)))
        .with("", table(&found.items).paged(visit, &found)))
}

pub fn fields(release: Option<&Release>) -> Vec<Field> {
    let mut fields = Vec::new();
    if release.is_none_or(|it| it.status == ReleaseStatus::Draft) {
        fields.extend([
            Field::text("version", "Version")
                .values(release.map(|it| &it.version))
                .required()
                .hint("Such as 1.4.0 or 2.0.0-beta.1."),
            Field::text("build", "Build number")
                .values(release.and_then(|it| it.build.as_ref()))
                .hint("For Sparkle, if the app’s CFBundleVersion is not its version."),
        ]);
    }
    fields.extend([
        Field::text("channel", "Channel")
            .value(release.map_or(STABLE, |it| &it.channel))
            .required()
            .hint("Everybody gets stable. Only apps that ask get another, such as beta."),
        Field::date("released_at", "Date", release.and_then(|it| it.released_at))
            .hint("A license gets it if its updates reach this day. Empty is when you publish."),
        Field::text("required_entitlement", "Only for the entitlement")
            .values(release.and_then(|it| it.required_entitlement.as_ref()))
            .hint("Empty is every license."),
        Field::lines("notes", "Notes").values(release.map(|it| &it.notes)).hint("In Markdown."),
        Field::switch(
            "public",
            "Anybody may download it, without a license",
            release.is_some_and(|it| it.public),
        ),
    ]);
    fields
}

/// A typed day counts from its start, so that updates which end on that day cover it.
pub fn date(visit: &Visit, current: Option<Time>) -> Result<Option<Time>> {
    let typed = visit.values.date("released_at", current)?;
    Ok(if typed == current { current } else { typed.map(Time::start_of_day) })
}

pub async fn new(visit: &Visit) -> Result<Page> {
    visit.permit::<can::WriteReleases>().await?;
    let product = match choices(visit).await? {
        none if none.is_empty() => Field::text("product_slug", "Product’s slug").required(),
        all => Field::select("product_slug", "Product", all),
    };
    let fields = [product.value(visit.query.text("product_slug"))].into_iter().chain(fields(None));
    let form = Form::new(NEW, "Create draft", fields).cancel("/admin/releases");
    Ok(Page::new("New release")
        .lead("You add its files next, and then publish it.")
        .with("", Block::Form(form)))
}

pub async fn create(visit: &Visit) -> Result<Reply> {
    let (permit, values) = (visit.permit().await?, &visit.values);
    let new = NewRelease {
        product_slug: values.get("product_slug")?,
        version: values.get("version")?,
        released_at: date(visit, None)?,
        channel: values.optional("channel")?,
        build: values.optional("build")?,
        notes: values.optional("notes")?,
        required_entitlement: values.optional("required_entitlement")?,
        public: Some(values.is_on("public")),
    };
    Ok(Reply::Done(path(&manage::create(permit, new).await?.release), "Draft created."))
}

pub async fn keys(visit: &Visit) -> Result<Page> {
    visit.permit::<can::WriteReleases>().await?;
    let id = visit.id()?;
    let keys = signatures::get_keys(visit.permit().await?, id).await?;
    let fields = [
        Field::lines("sparkle_public_key", "Sparkle or WinSparkle")
            .values(keys.sparkle_public_key)
            .hint("The app’s SUPublicEDKey."),
        Field::lines("tauri_public_key", "Tauri")
            .values(keys.tauri_public_key)
            .hint("The updater’s pubkey."),
    ];
    let form = Form::new(&visit.path, "Save keys", fields).editing(Rows::one::<UpdateKeys>(id));
    Ok(Page::new("Updaters’ public keys")
        .lead("With a key here, a wrong signature is refused at upload. Paste no private key.")
        .with("", Block::Form(form.cancel(format_args!("/admin/products/{id}")))))
}

pub async fn set_keys(visit: &Visit) -> Result<Reply> {
    let (permit, id) = (visit.permit().await?, visit.id()?);
    let edit = UpdateKeysEdit {
        sparkle_public_key: visit.patch("sparkle_public_key")?,
        tauri_public_key: visit.patch("tauri_public_key")?,
    };
    signatures::set_keys(permit, id, edit).await?;
    Ok(Reply::Done(format!("/admin/products/{id}"), "Keys saved."))
}
