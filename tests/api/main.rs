//! The service from outside: each test starts the real binary and speaks HTTP to it.
//!
//! With `TEST_POSTGRES_URL` set to a server's URL, the same tests run on PostgreSQL.

mod access;
mod asking;
mod clients;
mod command_line;
mod contours;
mod database;
mod datasets;
mod differences;
mod files;
mod grids;
mod ground_truth;
mod jobs;
mod library;
mod limits;
mod lines;
mod maps;
mod methods;
mod models;
mod points;
mod protocol;
mod rasters;
mod releases;
mod server;
mod terrain;
mod viewer;
