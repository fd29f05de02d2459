//! The libFuzzer target that `scripts/fuzz` builds. `PARSER` says which parser it feeds.

#![no_main]

use std::sync::LazyLock;

use keysat::fuzzing::Subject;

static SUBJECT: LazyLock<Subject> = LazyLock::new(|| Subject::open().unwrap());
static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| SUBJECT.feed(&PARSER, bytes));
