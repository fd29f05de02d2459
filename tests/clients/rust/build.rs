//! Builds in the file that `KEYSAT_CLIENT` names, or else its source in `clients/`.

use std::{env, fs};

const CLIENTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../clients");

fn main() {
    let file = env::var("KEYSAT_CLIENT").unwrap_or(format!("{CLIENTS}/licensing.rs"));
    let (out, usage) = (env::var("OUT_DIR").unwrap(), format!("{CLIENTS}/usage/app.rs"));
    fs::write(format!("{out}/module.rs"), format!("#[path = {file:?}] mod licensing;")).unwrap();
    let block = format!("{{ {} }}", fs::read_to_string(&usage).unwrap());
    fs::write(format!("{out}/usage.rs"), block).unwrap();
    println!("cargo::rerun-if-env-changed=KEYSAT_CLIENT\ncargo::rerun-if-changed={usage}");
}
