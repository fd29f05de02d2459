//! A product's icon and screenshots, and a profile's logo.

mod image;

use data_encoding::BASE64;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::image::Image;
use super::Product;
use super::profiles::Profile;
use crate::access::{Outcome, Permit, can};
use crate::audit::Action;
use crate::platform::app::{App, Tx};
use crate::platform::db::{Execute, columns, json_column};
use crate::platform::error::{Error, Result};
use crate::platform::id::{PictureId, ProductId, ProfileId};
use crate::platform::input::{Name, NoFilter, text_enum};
use crate::platform::upload::Upload;

const MAX_SCREENSHOTS: usize = 8;

/// The SQL for the [`Pictures`] of a row.
macro_rules! pictures_where {
    ($condition:literal) => {
        concat!(
            "(SELECT json_group_array(json_object('id', id, 'role', role, 'caption', caption,
                 'width', width, 'height', height, 'path', '/pictures/' || id) ORDER BY rowid)
              FROM pictures WHERE ",
            $condition,
            ")"
        )
    };
}

pub(super) use pictures_where;

text_enum! {
    #[schema(as = PictureRole)]
    pub enum Role {
        Icon = "icon",
        Screenshot = "screenshot",
        Logo = "logo",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Picture {
    pub id: PictureId,
    pub role: Role,
    pub caption: Option<Name>,
    pub width: u32,
    pub height: u32,
    /// Below the shop's address.
    pub path: String,
}

/// In the order in which they were added.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Pictures(pub Vec<Picture>);

json_column!(Pictures);

impl Pictures {
    /// A product's icon, or a profile's logo.
    pub fn emblem(&self) -> Option<&Picture> {
        self.0.iter().find(|it| it.role != Role::Screenshot)
    }

    pub fn screenshots(&self) -> Vec<&Picture> {
        self.0.iter().filter(|it| it.role == Role::Screenshot).collect()
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Placement {
    /// `icon`, which replaces the one there is, or `screenshot`.
    pub role: Role,
    /// What it shows, for those who cannot see it.
    pub caption: Option<Name>,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewPicture {
    /// `icon`, which replaces the one there is, or `screenshot`.
    role: Role,
    caption: Option<Name>,
    /// A PNG, JPEG, WebP or GIF in base64. The request can have 1 MiB.
    data: String,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewLogo {
    /// A PNG, JPEG, WebP or GIF in base64. The request can have 1 MiB.
    data: String,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct PicturePath {
    pub id: ProductId,
    pub picture_id: PictureId,
}

fn decode(data: &str) -> Result<Image> {
    let bytes = BASE64.decode(data.split_whitespace().collect::<String>().as_bytes());
    Image::read("data", bytes.map_err(|_| Error::invalid("data", "must be base64"))?)
}

async fn receive(file: Upload) -> Result<Image> {
    Image::read("upload", file.read_up_to(image::MAX_BYTES).await?)
}

fn insert(
    tx: &Tx<'_>,
    (product_id, merchant_profile_id): (Option<ProductId>, Option<ProfileId>),
    Placement { role, caption }: Placement,
    Image { media_type, width, height, bytes }: Image,
) -> Result<()> {
    // The same screenshot again is a repeat, or a new caption.
    let sql = "DELETE FROM pictures WHERE product_id IS ? AND merchant_profile_id IS ? AND role = ?
               AND (role <> 'screenshot' OR bytes = ?)";
    tx.run(sql, (product_id, merchant_profile_id, role, &bytes))?;
    tx.insert(
        "pictures",
        columns![
            product_id, merchant_profile_id, role, caption, width, height, media_type, bytes,
            id: PictureId::random(),
        ],
    )
}

async fn put_on_product(
    permit: Permit<can::WriteProducts>,
    id: ProductId,
    placement: Placement,
    image: Image,
) -> Result<Product> {
    permit
        .write(Action::ProductAddPicture, placement, move |tx, actor, placement| {
            Product::find(tx, actor, id)?;
            if placement.role == Role::Logo {
                return Err(Error::invalid("role", "must be icon or screenshot"));
            }
            insert(tx, (Some(id), None), placement, image)?;
            let product = Product::load(tx, id)?;
            if product.pictures.screenshots().len() > MAX_SCREENSHOTS {
                return Err(Error::conflict(format_args!(
                    "a product can have {MAX_SCREENSHOTS} screenshots at most; remove one first"
                )));
            }
            Ok(Outcome::Changed(product.target(), product))
        })
        .await
}

pub async fn add(
    permit: Permit<can::WriteProducts>,
    id: ProductId,
    NewPicture { role, caption, data }: NewPicture,
) -> Result<Product> {
    put_on_product(permit, id, Placement { role, caption }, decode(&data)?).await
}

pub async fn upload(
    permit: Permit<can::WriteProducts>,
    id: ProductId,
    placement: Placement,
    file: Upload,
) -> Result<Product> {
    permit.read(move |db, actor| Product::find(db, actor, id)).await?;
    put_on_product(permit, id, placement, receive(file).await?).await
}

pub async fn remove(permit: Permit<can::WriteProducts>, path: PicturePath) -> Result<Product> {
    permit
        .write(Action::ProductRemovePicture, (), move |tx, actor, ()| {
            let product = Product::find(tx, actor, path.id)?;
            if !product.pictures.0.iter().any(|it| it.id == path.picture_id) {
                return Err(Error::not_found("picture"));
            }
            tx.delete("pictures", path.picture_id)?;
            Ok(Outcome::Changed(product.target(), Product::load(tx, path.id)?))
        })
        .await
}

async fn put_on_profile(
    permit: Permit<can::WriteProfiles>,
    id: ProfileId,
    image: Option<Image>,
) -> Result<Profile> {
    permit
        .write(Action::ProfileSetLogo, (), move |tx, actor, ()| {
            Profile::load(tx, id)?;
            tx.run("DELETE FROM pictures WHERE merchant_profile_id = ?", [id])?;
            if let Some(image) = image {
                insert(tx, (None, Some(id)), Placement { role: Role::Logo, caption: None }, image)?;
            }
            Profile::changed(tx, actor, id)
        })
        .await
}

pub async fn set_logo(
    permit: Permit<can::WriteProfiles>,
    id: ProfileId,
    logo: NewLogo,
) -> Result<Profile> {
    put_on_profile(permit, id, Some(decode(&logo.data)?)).await
}

pub async fn upload_logo(
    permit: Permit<can::WriteProfiles>,
    id: ProfileId,
    _: NoFilter,
    file: Upload,
) -> Result<Profile> {
    put_on_profile(permit, id, Some(receive(file).await?)).await
}

pub async fn remove_logo(permit: Permit<can::WriteProfiles>, id: ProfileId) -> Result<Profile> {
    put_on_profile(permit, id, None).await
}

/// Its media type and its bytes, for anyone who has its id.
pub async fn fetch(app: &App, id: PictureId) -> Result<(String, Vec<u8>)> {
    let sql = "SELECT media_type, bytes FROM pictures WHERE id = ?";
    let found = app.read(move |db| db.rows(sql, [id], |row| row.try_into()));
    found.await?.pop().ok_or_else(|| Error::not_found("picture"))
}
