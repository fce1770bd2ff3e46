//! Lists the viewer's files for `src/http/viewer.rs` to embed, with MapLibre GL where npm has installed it.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const SOURCES: &str = "web/src";
const PIN: &str = "web/maplibre.json";
const PACKAGE: &str = "web/node_modules/maplibre-gl";
const LIBRARY: [&str; 3] = ["dist/maplibre-gl.mjs", "dist/maplibre-gl-worker.mjs", "LICENSE.txt"];

fn main() -> io::Result<()> {
    let mut files = Vec::new();
    collect(Path::new(SOURCES), "", &mut files)?;
    // Cargo runs a script on every build if it watches a missing path. So while the package is absent, the
    // folder in which it would appear is watched instead.
    let watched: &[&str] = if Path::new(PACKAGE).exists() { &[SOURCES, PIN, PACKAGE] } else { &["web"] };
    for path in watched {
        println!("cargo::rerun-if-changed={path}");
    }
    if is_pinned_version_installed()? {
        let name = |file: &str| format!("maplibre/{}", file.trim_start_matches("dist/"));
        files.extend(LIBRARY.map(|file| (name(file), Path::new(PACKAGE).join(file))));
    }

    files.sort();
    let mut list = String::from("&[\n");
    for (name, path) in files {
        // From the manifest's folder as it is when compiling, since a checkout may move with its `target`.
        let path = format!("/{}", path.display());
        let content = format!("include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))");
        writeln!(list, "    ({name:?}, {content}),").map_err(io::Error::other)?;
    }
    let out = env::var_os("OUT_DIR").ok_or_else(|| io::Error::other("cargo has set no OUT_DIR"))?;
    fs::write(Path::new(&out).join("viewer_files.rs"), list + "]\n")
}

/// Adds the files that browsers need, each with its path in an address.
fn collect(folder: &Path, prefix: &str, files: &mut Vec<(String, PathBuf)>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (name, path) = (format!("{prefix}{}", entry.file_name().display()), entry.path());
        if path.is_dir() {
            collect(&path, &format!("{name}/"), files)?;
        } else if [".js", ".css", ".svg"].iter().any(|ending| name.ends_with(ending)) {
            files.push((name, path));
        }
    }
    Ok(())
}

/// Browsers would refuse any other version, since it has other hashes.
fn is_pinned_version_installed() -> io::Result<bool> {
    let Ok(manifest) = fs::read_to_string(Path::new(PACKAGE).join("package.json")) else { return Ok(false) };
    let version = |json: &str| json.split("\"version\"").nth(1)?.split('"').nth(1).map(str::to_owned);
    let pinned = version(&manifest) == version(&fs::read_to_string(PIN)?);
    if !pinned {
        println!(
            "cargo::warning=MapLibre GL is not embedded, as its version is not that of {PIN}: run `npm ci` in web/"
        );
    }
    Ok(pinned)
}
