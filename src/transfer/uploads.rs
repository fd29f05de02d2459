//! A file that an admin has uploaded, from its preview to the end of its import. It holds keys, so
//! it is kept in memory only.

use std::collections::HashMap;
use std::io::Cursor;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;

use super::sheet::{self, ImportOptions, Progress, Report};
use crate::access::{Permit, can};
use crate::platform::app::App;
use crate::platform::clock::{HOUR, Time};
use crate::platform::error::{Error, Result};

const KEEP_FOR: i64 = HOUR;

#[derive(Clone)]
pub enum Upload {
    Waiting(Bytes),
    Running(Arc<Progress>),
    Ended(Result<Box<Report>>),
}

/// One for each admin, by the hash that names them.
#[derive(Default)]
pub struct Uploads(Mutex<HashMap<String, (Time, Upload)>>);

impl Uploads {
    fn of(app: &App) -> &Self {
        app.state()
    }
}

pub fn prune(app: &App, now: Time) {
    Uploads::of(app).0.lock().retain(|_, (at, _)| now - *at < KEEP_FOR);
}

type Importer = Permit<can::WriteLicenses>;

pub fn current(permit: &Importer) -> Option<Upload> {
    Uploads::of(permit.app()).0.lock().get(&permit.actor().hash).map(|(_, upload)| upload.clone())
}

pub fn put(permit: &Importer, upload: Upload) {
    Uploads::of(permit.app())
        .0
        .lock()
        .insert(permit.actor().hash.clone(), (permit.app().clock.now(), upload));
}

pub fn discard(permit: &Importer) {
    Uploads::of(permit.app()).0.lock().remove(&permit.actor().hash);
}

/// Returns at once. [`current`] tells how it goes.
pub fn start(permit: Importer, options: ImportOptions) -> Result<()> {
    let Some(Upload::Waiting(file)) = current(&permit) else {
        return Err(Error::conflict("upload the file again"));
    };
    let progress = Arc::new(Progress::default());
    put(&permit, Upload::Running(progress.clone()));
    let (app, admin) = (permit.app().clone(), permit.actor().hash.clone());
    tokio::spawn(async move {
        let file = Box::new(Cursor::new(file));
        let ended =
            Upload::Ended(sheet::import(permit, file, options, progress).await.map(Box::new));
        Uploads::of(&app).0.lock().insert(admin, (app.clock.now(), ended));
    });
    Ok(())
}
