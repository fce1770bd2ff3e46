//! An empty database for one test, and a way to look into it.

use sqlx::{AssertSqlSafe, Connection, PgConnection, Row, SqliteConnection};
use tempfile::TempDir;

pub struct Database {
    pub url: String,
    folder: TempDir,
    /// On PostgreSQL, the schema that stands for a database: those take far longer to make.
    schema: Option<String>,
}

impl Database {
    pub fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let Ok(server) = std::env::var("TEST_POSTGRES_URL") else {
            return Self {
                url: format!("sqlite://{}/test.db", folder.path().display()),
                folder,
                schema: None,
            };
        };
        let schema = format!("test_{}", uuid::Uuid::new_v4().simple());
        let joint = if server.contains('?') { '&' } else { '?' };
        let url = format!("{server}{joint}options=-c%20search_path%3D{schema}");
        let database = Self { url, folder, schema: Some(schema.clone()) };
        database.run(&format!("CREATE SCHEMA {schema}"));
        database
    }

    pub fn folder(&self) -> &std::path::Path {
        self.folder.path()
    }

    /// Runs a statement, and returns the whole number that it selects, if any.
    pub fn run(&self, statement: &str) -> Option<i64> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let text = AssertSqlSafe(statement.to_owned());
        runtime.block_on(async {
            if self.schema.is_some() {
                let mut connection = PgConnection::connect(&self.url).await.unwrap();
                sqlx::query(text).fetch_all(&mut connection).await.unwrap().first().map(|row| row.get(0))
            } else {
                let mut connection = SqliteConnection::connect(&self.url).await.unwrap();
                sqlx::query(text).fetch_all(&mut connection).await.unwrap().first().map(|row| row.get(0))
            }
        })
    }

    /// Changes one byte in the middle of each blob, or of each model's header, that `condition` selects.
    pub fn damage(&self, table: &str, condition: &str) {
        let c = if table == "models" { "header" } else { "data" };
        let (middle, rest) = (format!("length({c}) / 2"), format!("substr({c}, length({c}) / 2 + 2)"));
        let damaged = if self.schema.is_some() {
            format!("set_byte({c}, {middle}, get_byte({c}, {middle}) # 1)")
        } else {
            let other = format!("iif(substr({c}, {middle} + 1, 1) = x'41', 'B', 'A')");
            format!("CAST(substr({c}, 1, {middle}) || {other} || {rest} AS BLOB)")
        };
        self.run(&format!("UPDATE {table} SET {c} = {damaged} WHERE {condition}"));
    }

    /// `rows` is what follows FROM.
    pub fn count(&self, rows: &str) -> i64 {
        self.run(&format!("SELECT COUNT(*) FROM {rows}")).unwrap()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some(schema) = self.schema.as_ref().filter(|_| !std::thread::panicking()) {
            self.run(&format!("DROP SCHEMA {schema} CASCADE"));
        }
    }
}
