//! Who may decide where buyers' money lands.

mod callback;
mod grant;
mod matrix;
mod rig;
mod selling;
