//! Running the binary in a scratch folder, with every feed switched off or on loopback.

pub(crate) mod feeds;
pub(crate) mod frames;
pub(crate) mod mail;
pub(crate) mod osm;
pub(crate) mod rasters;
pub(crate) mod servers;
pub(crate) mod wire;

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::{Value, json};

pub(crate) const REAL_NETWORK: &str = "roads/network/scotland_trunk_network.geojson";

/// A path in the reference data, which must be there.
pub(crate) fn shared(path: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path.display().to_string()
}

pub(crate) fn shared_json(path: &str) -> Value {
    serde_json::from_slice(&fs::read(shared(path)).unwrap()).unwrap()
}

pub(crate) fn stamp(time: DateTime<Utc>) -> String {
    time.to_rfc3339_opts(SecondsFormat::Secs, true)
}

/// So many hours into 2024.
pub(crate) fn time(hour: i64) -> DateTime<Utc> {
    DateTime::from_timestamp(1_704_067_200 + 3600 * hour, 0).unwrap()
}

pub(crate) fn hour(hour: i64) -> String {
    stamp(time(hour))
}

pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("not a list: {value}"))
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("not a number: {value}"))
}

pub(crate) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("not text: {value}"))
}

#[track_caller]
pub(crate) fn close(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance, "{found} is not within {tolerance} of {wanted}");
}

/// Polls until `look` finds something. The limit only stops a broken test from hanging.
#[track_caller]
pub(crate) fn eventually<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(600), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(40));
    }
}

pub(crate) struct Work {
    folder: tempfile::TempDir,
    settings: BTreeMap<String, String>,
}

impl Work {
    pub(crate) fn new() -> Self {
        let mut work = Self { folder: tempfile::tempdir().unwrap(), settings: BTreeMap::new() };
        for feed in ["sepa", "radar", "weather", "incidents"] {
            work.set(&format!("{feed}.enabled"), "false").set(&format!("{feed}.url"), "http://127.0.0.1:9/");
        }
        work.set("http.listen", "127.0.0.1:0").set("mqtt.embedded_listen", "127.0.0.1:0");
        work
    }

    pub(crate) fn with_real_network() -> Self {
        let work = Self::new();
        work.ok(&[
            "network",
            "import",
            &shared(REAL_NETWORK),
            "--facilities",
            &shared("roads/facilities/emergency_departments.csv"),
        ]);
        work
    }

    /// With this gzipped SQLite file as its database.
    pub(crate) fn with_database(gzipped: &[u8]) -> Self {
        let (work, mut bytes) = (Self::new(), Vec::new());
        std::io::Read::read_to_end(&mut flate2::read::GzDecoder::new(gzipped), &mut bytes).unwrap();
        work.write("data/trunkwatch.sqlite", bytes);
        work
    }

    /// Changes its SQLite database behind the program's back.
    pub(crate) fn execute(&self, sql: &'static str) {
        let file = self.path("data/trunkwatch.sqlite");
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let pool = sqlx::SqlitePool::connect(file.to_str().unwrap()).await.unwrap();
            sqlx::query(sql).execute(&pool).await.unwrap();
            pool.close().await;
        });
    }

    pub(crate) fn replay_the_real_radar_hour(&self) {
        let hour = "2018-01-01T01:00:00Z";
        self.ok(&["replay", "--from", hour, "--to", hour, "--radar", &shared("radar/nimrod-1km-20180101")]);
    }

    /// Three 20 km links in a row along northing 700 km, from easting 200 km, with a hospital at the east end.
    pub(crate) fn with_small_network() -> Self {
        let work = Self::new();
        work.import_lines(&[
            ("a", "A1", [200, 700, 220, 700]),
            ("b", "A1", [220, 700, 240, 700]),
            ("c", "A2", [240, 700, 260, 700]),
        ]);
        work
    }

    /// Straight links between positions in kilometres, on flat ground with no normals, so that even rain stays even.
    pub(crate) fn import_lines(&self, lines: &[(&str, &str, [i32; 4])]) {
        let feature = |(id, road, km): &(&str, &str, [i32; 4])| {
            let [a, b, c, d] = km.map(|km| km * 1000);
            json!({"type": "Feature", "properties": {"link_id": id, "road": road, "aadf": 5000}, "geometry": {"type": "LineString", "coordinates": [[a, b], [c, d]]}})
        };
        self.write(
            "roads.geojson",
            json!({"type": "FeatureCollection", "features": lines.iter().map(feature).collect::<Vec<_>>()}).to_string(),
        );
        self.write("hospitals.csv", "name,easting,northing\nEast General,260000,700000\n");
        let no_ground = ["--annual-rain", "none", "--terrain", "none"];
        self.ok(&[&["network", "import", "roads.geojson", "--facilities", "hospitals.csv"], &no_ground[..]].concat());
    }

    pub(crate) fn set(&mut self, key: &str, value: impl ToString) -> &mut Self {
        self.settings.insert(format!("TRUNKWATCH_{}", key.to_uppercase().replace('.', "__")), value.to_string());
        self
    }

    pub(crate) fn variable(&mut self, name: &str, value: &str) -> &mut Self {
        self.settings.insert(name.to_owned(), value.to_owned());
        self
    }

    pub(crate) fn feed(&mut self, name: &str, url: &str) -> &mut Self {
        self.set(&format!("{name}.enabled"), true).set(&format!("{name}.url"), url)
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path.display().to_string()
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_trunkwatch"));
        command
            .env_clear()
            .envs(&self.settings)
            .env("TRUNKWATCH_DATA_DIR", self.path("data"))
            .env("TMPDIR", self.folder.path());
        command.current_dir(self.folder.path()).args(args).stdin(Stdio::null());
        command
    }

    /// A shell in which `trunkwatch` is the program under test, and which stops at the first failure.
    pub(crate) fn shell(&self, script: &str) -> Command {
        let folder = Path::new(env!("CARGO_BIN_EXE_trunkwatch")).parent().unwrap().display();
        let mut command = Command::new("/bin/sh");
        command.env_clear().envs(&self.settings).env("PATH", format!("{folder}:/usr/bin:/bin"));
        command.current_dir(self.folder.path()).args(["-ec", script]).stdin(Stdio::null());
        command
    }

    /// The exit code, standard output and standard error.
    pub(crate) fn run(&self, args: &[&str]) -> (i32, String, String) {
        let output = self.command(args).output().unwrap();
        (
            output.status.code().unwrap_or(-1),
            String::from_utf8(output.stdout).unwrap(),
            String::from_utf8_lossy(&output.stderr).into_owned(),
        )
    }

    #[track_caller]
    pub(crate) fn ok(&self, args: &[&str]) -> String {
        let (code, out, err) = self.run(args);
        assert_eq!(code, 0, "{args:?}: {err}");
        out
    }

    #[track_caller]
    pub(crate) fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.ok(&[args, &["--json"]].concat())).unwrap()
    }

    #[track_caller]
    pub(crate) fn fails(&self, args: &[&str], code: i32, says: &str) -> String {
        let (found, _, err) = self.run(args);
        assert!(found == code && err.contains(says), "{args:?} gave {found}: {err}");
        err
    }

    pub(crate) fn spawn(&self, args: &[&str]) -> Running {
        let log = tempfile::NamedTempFile::new_in(self.folder.path()).unwrap().keep().unwrap();
        let mut command = self.command(args);
        command.env("TRUNKWATCH_LOG", "trunkwatch=info").stdout(log.0.try_clone().unwrap()).stderr(log.0);
        Running { child: command.spawn().unwrap(), log: log.1 }
    }
}

/// A process that is killed when this is dropped.
pub(crate) struct Running {
    pub child: Child,
    pub log: PathBuf,
}

impl Running {
    pub(crate) fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap()).into_owned()
    }

    /// The word that follows `words` in the log, once they appear.
    #[track_caller]
    pub(crate) fn logged(&self, words: &str) -> String {
        eventually(words, || {
            let log = self.log();
            assert!(!log.contains("panicked") && !log.contains("\nerror: ") && !log.starts_with("error: "), "{log}");
            let (line, _) = log.split_once(words)?.1.split_once('\n')?;
            Some(line.split(' ').next()?.to_owned())
        })
    }

    pub(crate) fn http(&self) -> String {
        self.logged("serving http://")
    }

    pub(crate) fn broker(&self) -> String {
        self.logged("publishing to mqtt://")
    }

    pub(crate) fn signal(&self, name: &str) {
        assert!(
            Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]).status().unwrap().success()
        );
    }

    pub(crate) fn exit_code(&mut self) -> Option<i32> {
        eventually("the process to end", || self.child.try_wait().unwrap()).code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
        if std::thread::panicking() {
            let log = self.log();
            eprintln!(
                "--- the end of its log\n{}",
                log.lines().rev().take(25).collect::<Vec<_>>().into_iter().rev().collect::<Vec<_>>().join("\n")
            );
        }
    }
}
