use std::io::{IsTerminal, stderr};

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt;
use tracing_subscriber::prelude::*;

use crate::platform::config::Config;

/// Libraries are heard from `warn` up only: their chatter holds URLs and whole SQL files.
pub fn start(config: &Config) {
    // Request spans are at `error` level, so that every line has its trace id.
    let level = config.log_level;
    let targets = Targets::new().with_default(level.min(Level::WARN)).with_target("keysat", level);
    let lines = fmt::layer().with_target(false).with_writer(stderr);
    let lines = if config.json_logs {
        lines.json().flatten_event(true).with_span_list(false).boxed()
    } else {
        lines.with_ansi(stderr().is_terminal()).boxed()
    };
    tracing_subscriber::registry().with(targets).with(lines).init();
}
