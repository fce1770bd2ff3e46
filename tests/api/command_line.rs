//! The commands that work on files, run as a user runs them.

use std::fs;
use std::io::Write;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::asking::scatter;
use crate::server::Server;
use crate::terrain::{hills, survey};

/// A working folder for the binary.
pub struct Folder(TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| fs::write(folder.0.path().join(name), text).unwrap());
        folder
    }

    /// The words of `line` are the arguments.
    fn run(&self, line: &str, input: &[u8]) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_isoquilt"));
        command.args(line.split_whitespace()).current_dir(self.0.path()).env_clear();
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap()
    }

    /// The standard output of a success.
    #[track_caller]
    pub fn text(&self, line: &str) -> String {
        let output = self.run(line, b"");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(line)).unwrap()
    }

    /// The standard error of a run that ends with this status.
    #[track_caller]
    pub fn messages(&self, line: &str, status: i32) -> String {
        let output = self.run(line, b"");
        let messages = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{messages}");
        messages
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }
}

const PLANE: &str = "x,y,z\n0,0,0\n100,0,10\n0,100,0\n100,100,10\n50,50,5\n20,70,2\n";

#[test]
fn each_command_writes_the_bytes_that_its_route_sends() {
    let data = scatter("lon,lat,z", [-115.0, 20.0, -114.0, 21.0], 50, |x, y| {
        hills(1e3 * (x + 115.0), 1e3 * (y - 20.0))
    });
    let (server, folder) = (Server::start(), Folder::with(&[("survey.csv", &data)]));
    server.surface("survey", data);
    folder.text("fit survey.csv -o survey.isoquilt");
    for (command, output, route) in [
        ("grid survey.csv", "a.tif", "grid?format=geotiff"),
        (
            "grid survey.isoquilt --size 30,20 --of slope --z-factor -2",
            "a.csv",
            "grid?size=30,20&of=slope&z_factor=-2&format=csv",
        ),
        (
            "grid survey.csv --query-crs EPSG:32611 --cell 2000 --shade 0.5",
            "a.png",
            "grid?crs=EPSG:32611&cell=2000&shade=0.5&format=png",
        ),
        (
            "grid survey.isoquilt --crs EPSG:32611 --cell 2000",
            "a.asc",
            "grid?crs=EPSG:32611&cell=2000&format=asc",
        ),
        (
            "contours survey.isoquilt --count 5 --bbox -115,20,-114.5,21",
            "a.geojson",
            "contours?count=5&bbox=-115,20,-114.5,21",
        ),
        ("bands survey.isoquilt --count 5", "b.geojson", "bands?count=5"),
        (
            "line survey.isoquilt --path -115,20|-114,21 --with sigma",
            "b.csv",
            "line?path=-115,20|-114,21&with=sigma&format=csv",
        ),
    ] {
        assert_eq!(folder.text(&format!("{command} -o {output}")), "");
        assert!(folder.read(output) == server.get(&format!("/v1/models/survey/{route}")).body, "{command}");
    }
    let ask = |route: &str| server.get(&format!("/v1/models/survey/{route}"));
    assert_eq!(folder.read("a.prj"), ask("grid?crs=EPSG:32611&format=prj").body);
    assert_eq!(folder.json("volume survey.isoquilt --base 100 --json"), ask("volume?base=100").json());
    assert_eq!(
        folder.json("residuals survey.isoquilt --limit 3 --json")["items"],
        ask("residuals?limit=3").json()["items"]
    );
    let imported = server.put("/v1/models/copy/import", folder.read("survey.isoquilt")).json();
    assert_eq!(folder.json("info survey.isoquilt --json")["validation"], imported["validation"]);
}

#[test]
fn places_paths_and_regions_come_from_files() {
    let triangle =
        json!({ "type": "Polygon", "coordinates": [[[0, 0], [30, 0], [0, 30], [0, 0]]] }).to_string();
    let path = json!({ "type": "LineString", "coordinates": [[0, 10], [80, 10]] }).to_string();
    let wells = "name,y,x\nA,10,30\nB,10,900\n";
    let folder =
        Folder::with(&[("p.csv", PLANE), ("wells.csv", wells), ("t.json", &triangle), ("l.json", &path)]);
    let rows = |line: &str| -> Vec<Vec<String>> {
        let cell = |text: &str| text.parse::<f64>().map_or(text.to_owned(), |number| format!("{number:.3}"));
        folder.text(line).lines().map(|row| row.split(',').map(cell).collect()).collect()
    };
    assert_eq!(
        rows("points p.csv --at wells.csv"),
        [["x", "y", "z"], ["30.000", "10.000", "3.000"], ["900.000", "10.000", ""]]
    );
    assert_eq!(rows("line p.csv --path l.json --samples 3")[2], ["40.000", "40.000", "10.000", "4.000"]);
    assert!(folder.text("volume p.csv --base 0 --region t.json").contains("Area   450\n"));
    assert_eq!(rows("points p.csv --mask t.json --at 20,20")[1][2], "");
    assert_eq!(folder.json("volume p.csv --base-model p.csv --json")["net"], 0.0);
}

#[test]
fn the_members_of_a_fit_are_flags() {
    let folder =
        Folder::with(&[("a.txt", "e,n,1,2\n0,0,1,5\n9,0,2,6\n0,9,3,7\n"), ("b.txt", "e,n,1,2\n9,9,4,8\n")]);
    let info = |flags: &str| folder.json(&format!("info a.txt b.txt --coords e,n --json {flags}"));
    let model =
        info("--values 2,1 --method shepard --bounds ,7.5 --extent -1,-1,20,20 --mask none --tolerance 0");
    assert_eq!(
        json!([
            model["fields"],
            model["method"]["type"],
            model["range"],
            model["extent"],
            model["data_extent"]
        ]),
        json!([["2", "1"], "shepard", [5.0, 7.5], [-1.0, -1.0, 20.0, 20.0], [0.0, 0.0, 9.0, 9.0]])
    );
    assert_eq!(info(r#"--values 1 --method {"type":"spline","smoothing":0.5}"#)["method"]["smoothing"], 0.5);
    assert!(folder.text("info a.txt --coords e,n --values 1").contains("1 to 3\n"));
}

#[test]
fn every_parameter_in_the_api_document_is_a_flag() {
    let (folder, document) = (Folder::with(&[]), Server::start().get("/openapi.json").json());
    let parameters = |path: &str, method: &str| -> Vec<String> {
        let all = document["paths"][path][method]["parameters"].as_array().unwrap().iter();
        all.filter(|one| one["in"] == "query").map(|one| one["name"].as_str().unwrap().to_owned()).collect()
    };
    let members = document["components"]["schemas"]["FitRequest"]["properties"].as_object().unwrap().keys();
    let of_data = [
        members.filter(|name| *name != "dataset").cloned().collect(),
        parameters("/v1/datasets/{name}", "put"),
    ];
    for command in ["grid", "contours", "bands", "points", "line", "volume", "residuals"] {
        let own = parameters(
            &format!("/v1/models/{{name}}/{command}"),
            if command == "points" { "post" } else { "get" },
        );
        let help = folder.text(&format!("{command} --help"));
        for name in own.iter().chain(of_data.iter().flatten()) {
            assert!(help.contains(&format!("  --{}", name.replace('_', "-"))), "{command} lacks {name}");
        }
        assert!(help.contains(&format!("Examples:\n  isoquilt {command} ")));
    }
    assert!(folder.text("completions bash").contains("--z-factor"));
}

#[test]
fn a_dash_is_standard_input_or_output_and_warnings_stay_apart() {
    let folder = Folder::with(&[]);
    let fitted = folder.run("fit - -o -", format!("{PLANE}5,5,\n").as_bytes());
    assert!(String::from_utf8_lossy(&fitted.stderr).starts_with("isoquilt: warning (skipped-rows): 1 row"));
    let asked = folder.run("points - --at 50,20 --format json", &fitted.stdout);
    let value = serde_json::from_slice::<Value>(&asked.stdout).unwrap()["values"][0].as_f64().unwrap();
    assert!((value - 5.0).abs() < 1e-9 && asked.stderr.is_empty());
}

#[test]
fn errors_name_flags_and_a_failure_leaves_the_output_as_it_was() {
    let folder = Folder::with(&[
        ("p.csv", &survey(12, hills)),
        ("bad.csv", "no numbers\nat all\n"),
        ("out.json", "old"),
    ]);
    folder.text("fit p.csv -o p.isoquilt");
    for (line, status, expected) in [
        ("grid p.csv --cell 1 --size 2,2", 2, "give `--size` or `--cell`, but not both"),
        ("grid p.csv --z-factor steep", 2, "`--z-factor` is wrong: `steep` is not a finite number"),
        ("grid p.csv --method kriged", 2, "`--method` is wrong: unknown variant `kriged`"),
        ("grid p.csv --query-crs EPSG:4326", 2, "`--crs`"),
        ("grid p.csv --colour red", 2, "--colour"),
        ("grid p.isoquilt --method shepard", 2, "`--method` applies to data"),
        ("grid p.csv --values depth", 1, "`--values` names `depth`"),
        ("grid p.csv --cell 0.001", 1, "--max-grid-cells"),
        ("grid missing.csv", 1, "cannot read missing.csv"),
        ("grid bad.csv", 1, "bad.csv: "),
        // This fails when the start of the file has been written.
        ("bands p.csv --max-held-vertices 10", 1, "--max-held-vertices"),
    ] {
        let message = folder.messages(&format!("{line} -o out.json"), status);
        assert!(message.contains(expected), "{line}: {message}");
        assert_eq!(folder.read("out.json"), b"old");
    }
    assert!(folder.messages("grid p.csv -o p.csv", 2).contains("also an input"));
    assert!(folder.messages("grid p.csv -o p.doc", 2).contains("geotiff"));
    assert!(folder.messages("grid p.csv -o nowhere/p.tif", 1).contains("cannot write nowhere/p.tif"));
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 4);
}
