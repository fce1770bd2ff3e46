//! The service from outside: each test starts the real binary and speaks HTTP to it.
//!
//! With `TEST_POSTGRES_URL` set to a server's URL, the same tests run on PostgreSQL.

mod access;
mod asking;
mod clients;
mod contours;
mod database;
mod datasets;
mod grids;
mod maps;
mod points;
mod files;
mod jobs;
mod limits;
mod models;
mod methods;
mod protocol;
mod rasters;
mod releases;
mod server;
mod terrain;
mod viewer;
