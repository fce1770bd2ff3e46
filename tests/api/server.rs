//! The real binary on a port and a database of its own, and a client for it.

use std::fs;
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};
use std::sync::Arc;
use std::time::{Duration, Instant};

use reqwest::Method;
use reqwest::blocking::{Body, Client, RequestBuilder};
use reqwest::header::HeaderMap;
use serde_json::{Value, json};

use crate::database::Database;

/// Only so that a hang ends. No test measures time.
const PATIENCE: Duration = Duration::from_secs(180);

pub struct Server {
    pub url: String,
    process: Child,
    log: PathBuf,
    client: Client,
    pub database: Arc<Database>,
}

impl Server {
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    pub fn start_with(flags: &[&str]) -> Self {
        Self::start_on(Arc::new(Database::new()), flags)
    }

    /// Another replica, or a restart.
    pub fn start_on(database: Arc<Database>, flags: &[&str]) -> Self {
        Self::try_start(database, flags).unwrap_or_else(|log| panic!("the server did not start:\n{log}"))
    }

    /// The error is the log of a server that exited.
    pub fn try_start(database: Arc<Database>, flags: &[&str]) -> Result<Self, String> {
        let log = database.folder().join(format!("{}.log", uuid::Uuid::new_v4()));
        let mut command = Command::new(env!("CARGO_BIN_EXE_isoquilt"));
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("ISOQUILT_")) {
            command.env_remove(name);
        }
        let process = (command.arg("serve").args(flags))
            .envs([("ISOQUILT_LISTEN", "127.0.0.1:0"), ("ISOQUILT_DATABASE", &database.url)])
            // At the lowest priority, the other tests would starve this one's fits.
            .env("ISOQUILT_FIT_NICENESS", "0")
            .stderr(fs::File::create(&log).unwrap())
            .spawn()
            .unwrap();
        let client = Client::builder().no_proxy().timeout(PATIENCE).build().unwrap();
        let mut server = Self { url: String::new(), process, log, client, database };
        server.url = eventually("the server listens", || {
            let exited = server.process.try_wait().unwrap().is_some();
            let log = server.log();
            let rest = log.split_once("listening on ").and_then(|(_, rest)| rest.split_once([' ', '"']));
            if exited { Some(Err(log)) } else { rest.map(|(url, _)| Ok(url.to_owned())) }
        })?;
        Ok(server)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// `name` is as the `kill` command takes it: TERM, STOP or CONT.
    pub fn signal(&self, name: &str) {
        let command = format!("kill -{name} {}", self.process.id());
        assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
    }

    pub fn exit_status(&mut self) -> ExitStatus {
        eventually("the server exits", || self.process.try_wait().unwrap())
    }

    /// Kills the server with no warning, and starts another on its database.
    pub fn restart(self, flags: &[&str]) -> Self {
        let database = self.database.clone();
        drop(self);
        Self::start_on(database, flags)
    }

    /// For requests that no well-behaved client would send.
    pub fn connect(&self) -> TcpStream {
        let socket = TcpStream::connect(self.url.trim_start_matches("http://")).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, format!("{}{path}", self.url))
    }

    pub fn get(&self, path: &str) -> Answer {
        Answer::of(self.request(Method::GET, path))
    }

    pub fn put(&self, path: &str, body: impl Into<Body>) -> Answer {
        Answer::of(self.request(Method::PUT, path).body(body))
    }

    pub fn post(&self, path: &str, body: impl Into<Body>) -> Answer {
        Answer::of(self.request(Method::POST, path).body(body))
    }

    pub fn delete(&self, path: &str) -> Answer {
        Answer::of(self.request(Method::DELETE, path))
    }

    /// `name` may end in a query string. Returns the dataset.
    #[track_caller]
    pub fn upload(&self, name: &str, file: impl Into<Body>) -> Value {
        self.put(&format!("/v1/datasets/{name}"), file).json()
    }

    /// Waits for the fit, and returns the model.
    #[track_caller]
    pub fn fit(&self, name: &str, request: Value) -> Value {
        let answer = self.put(&format!("/v1/models/{name}?wait=170"), request.to_string());
        assert_eq!(answer.status, 200, "{}", answer.text());
        answer.json()
    }

    /// Uploads a file and fits it with no option, both under one name.
    #[track_caller]
    pub fn surface(&self, name: &str, file: impl Into<Body>) -> Value {
        self.upload(name, file);
        self.fit(name, json!({ "dataset": name }))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
        if std::thread::panicking() {
            eprintln!("the log of {}:\n{}", self.url, self.log());
        }
    }
}

pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Answer {
    pub fn of(request: RequestBuilder) -> Self {
        let response = request.send().unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Self { status, headers, body: response.bytes().unwrap().into() }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// Empty if there is none.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// The body of a success.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert!((200..300).contains(&self.status), "{}: {}", self.status, self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    /// The `detail` of a problem document with this status.
    #[track_caller]
    pub fn problem(&self, status: u16) -> String {
        assert_eq!(self.status, status, "{}", self.text());
        assert_eq!(self.header("content-type"), "application/problem+json");
        let problem: Value = serde_json::from_slice(&self.body).unwrap();
        assert_eq!(problem["status"], status);
        problem["detail"].as_str().unwrap().to_owned()
    }
}

/// Asks until there is an answer.
#[track_caller]
pub fn eventually<T>(what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(answer) = ask() {
            return answer;
        }
        assert!(started.elapsed() < PATIENCE, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
