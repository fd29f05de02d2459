//! End-to-end tests: real sockets, real SQLite. One binary, so that they link once.

mod access;
mod access_table;
mod acl;
mod admin_pages;
mod audit;
mod backups;
mod boot;
mod catalog;
mod connect_gate;
mod doctor;
mod envelope;
mod licenses;
mod monitoring;
mod openapi;
mod provider_events;
mod purchases;
mod receipts;
mod review;
mod rotations;
mod sdks;
mod seats;
mod settlement;
mod shop;
mod support;
mod validation;
mod webhooks;
