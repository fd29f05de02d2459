mod chromium;
mod edits;
mod every_page;
mod forms;
mod rights;
mod sign_in;
