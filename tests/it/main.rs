//! End-to-end tests: real sockets, real SQLite. One binary, so that they link once.

mod access;
mod access_table;
mod audit;
mod boot;
mod catalog;
mod envelope;
mod licenses;
mod openapi;
mod sdks;
mod seats;
mod support;
mod validation;
mod webhooks;
