//! Takes a command on each line of input.
#![expect(clippy::disallowed_methods, reason = "an app reads the system's clock")]

include!(concat!(env!("OUT_DIR"), "/module.rs"));

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use licensing::{Choice, Error, License, Options, Status};
use serde_json::{Value, json};

static AHEAD: AtomicI64 = AtomicI64::new(0);

fn clock() -> SystemTime {
    let ahead = AHEAD.load(Ordering::Relaxed);
    let shift = Duration::from_secs(ahead.unsigned_abs());
    if ahead < 0 { SystemTime::now() - shift } else { SystemTime::now() + shift }
}

#[derive(Default)]
struct App {
    license: Option<Arc<License>>,
    buying: Option<JoinHandle<Result<Status, Error>>>,
    cancel: Arc<AtomicBool>,
}

impl App {
    fn obey(&mut self, command: &Value) -> Result<Value, Error> {
        let text = |name: &str| command[name].as_str().map(str::to_owned);
        let choice = Choice { tier: text("tier"), email: text("email"), ..Choice::default() };
        match (command["do"].as_str().unwrap(), self.license.clone()) {
            ("name", _) => return Ok(json!(licensing::PRODUCT_NAME)),
            ("clock", _) => AHEAD.store(command["ahead"].as_i64().unwrap(), Ordering::Relaxed),
            ("open", before) => {
                drop((before, self.license.take()));
                self.license = Some(Arc::new(License::open(Options {
                    trial: command["trial"] == true,
                    folder: text("folder").map(Into::into),
                    machine_id: text("machine"),
                    timeout: Duration::from_secs(command["timeout"].as_u64().unwrap()),
                    clock,
                })));
            }
            ("key", Some(license)) => return Ok(json!(license.key())),
            ("covers", Some(license)) => {
                let released = Duration::from_secs(command["released"].as_u64().unwrap());
                return Ok(json!(license.covers(SystemTime::UNIX_EPOCH + released)));
            }
            ("update", Some(license)) => {
                let found = license.check_for_update(&text("version").unwrap(), None)?;
                return Ok(json!(found.map(|it| {
                    [it.version, it.files.first().map(|it| it.url.clone()), it.renewal_needed_for]
                })));
            }
            ("activate", Some(license)) => _ = license.activate(&text("key").unwrap())?,
            ("trial", Some(license)) => _ = license.start_trial(&choice)?,
            ("refresh", Some(license)) => _ = license.refresh(),
            ("deactivate", Some(license)) => _ = license.deactivate()?,
            ("buy", Some(license)) => {
                let (show, shown) = mpsc::channel();
                self.cancel = choice.cancel.clone();
                let buy = move || license.buy(&choice, |url| show.send(json!(url)).unwrap());
                self.buying = Some(thread::spawn(buy));
                return shown.recv().or_else(|_| self.obey(&json!({"do": "wait"})));
            }
            (name @ ("wait" | "cancel"), _) => {
                self.cancel.store(name == "cancel", Ordering::Relaxed);
                self.buying.take().unwrap().join().unwrap()?;
            }
            (name, _) => assert_eq!(name, "status"),
        }
        Ok(Value::Null)
    }
}

fn five_lines() -> Result<(), Error> {
    include!(concat!(env!("OUT_DIR"), "/usage.rs"));
    Ok(())
}

fn main() {
    if std::env::args().any(|argument| argument == "five-lines") {
        return five_lines().unwrap();
    }
    let mut app = App::default();
    for line in std::io::stdin().lines() {
        let value = app.obey(&serde_json::from_str(&line.unwrap()).unwrap());
        let answer = match (value, app.license.as_ref().map(|it| it.status())) {
            (Err(error), _) => json!({"error": error.reason}),
            (Ok(value), None) => json!({"value": value}),
            (Ok(value), Some(Status { state, reason, days_left, entitlements })) => json!({
                "value": value, "state": format!("{state:?}").to_lowercase(), "reason": reason,
                "days_left": days_left, "entitlements": entitlements,
            }),
        };
        println!("{answer}");
    }
}
