//! Real outside servers, each on a port of its own.

use std::{
    fs::File,
    net::{TcpListener, TcpStream},
    os::unix::fs::MetadataExt,
    path::Path,
    process::Command,
    sync::atomic::{AtomicU32, Ordering},
};

use serde_json::Value;

use super::{Running, Work, eventually, wire};

/// A free port below the range that the kernel hands out, so that nothing else takes it in the meantime.
pub(crate) fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let candidate = || (20_000 + (std::process::id() * 97 + NEXT.fetch_add(1, Ordering::Relaxed)) % 10_000) as u16;
    std::iter::repeat_with(candidate).find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}

pub(crate) fn start(work: &Work, log: &str, command: &mut Command) -> Running {
    let file = File::options().create(true).append(true).open(work.path(log)).unwrap();
    let child = command
        .stdout(file.try_clone().unwrap())
        .stderr(file)
        .spawn()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    Running { child, log: work.path(log) }
}

pub(crate) fn listening(port: u16) {
    eventually("a server to listen", || TcpStream::connect(("127.0.0.1", port)).ok());
}

/// `settings` are added to its configuration.
pub(crate) fn mosquitto(work: &Work, port: u16, settings: &str) -> Running {
    let config = work
        .write("mosquitto.conf", format!("user root\nmax_queued_messages 0\nlistener {port} 127.0.0.1\n{settings}"));
    let broker = start(work, "mosquitto.log", Command::new("/usr/sbin/mosquitto").args(["-c", &config]));
    listening(port);
    broker
}

/// A `mosquitto_sub` that has subscribed to everything, and reconnects by itself.
pub(crate) fn subscriber(work: &Work, port: u16, options: &[&str]) -> Running {
    let mut command = Command::new("stdbuf");
    command.args([
        "-oL",
        "mosquitto_sub",
        "-h",
        "localhost",
        "-p",
        &port.to_string(),
        "-q",
        "1",
        "-d",
        "-F",
        ">%t %p",
        "-t",
        "#",
    ]);
    let subscriber = start(work, &format!("subscriber-{}.log", free_port()), command.args(options));
    subscriber.logged("Subscribed");
    subscriber
}

/// The JSON messages that a subscriber has had on topics that start so.
pub(crate) fn heard(subscriber: &Running, topic: &str) -> Vec<Value> {
    let log = subscriber.log();
    let lines = log.lines().filter_map(|line| line.strip_prefix('>')?.strip_prefix(topic));
    lines.filter_map(|rest| serde_json::from_str(rest.split_once(' ')?.1).ok()).collect()
}

pub(crate) struct Prometheus {
    address: String,
    _server: Running,
}

impl Prometheus {
    /// Scrapes `target` as the job `trunkwatch`.
    pub(crate) fn scraping(work: &Work, target: &str) -> Self {
        let config = format!(
            "scrape_configs: [{{job_name: trunkwatch, scrape_interval: 500ms, static_configs: [{{targets: ['{target}']}}]}}]"
        );
        let (config, port) = (work.write("prometheus.yml", config), free_port());
        let address = format!("127.0.0.1:{port}");
        let mut command = Command::new("prometheus");
        command
            .args(["--config.file", &config, "--web.listen-address", &address, "--storage.tsdb.path"])
            .arg(work.path("tsdb"));
        Self { _server: start(work, "prometheus.log", &mut command), address }
    }

    /// Waits for the query to give something.
    #[track_caller]
    pub(crate) fn query(&self, query: &str) -> Vec<Value> {
        let path = format!(
            "/api/v1/query?query={}",
            percent_encoding::utf8_percent_encode(query, percent_encoding::NON_ALPHANUMERIC)
        );
        eventually(query, || {
            let (status, body) = wire::get(&self.address, &path);
            assert_ne!(status, 400, "{query}: {body}");
            serde_json::from_str::<Value>(&body).ok()?["data"]["result"]
                .as_array()
                .filter(|series| !series.is_empty())
                .cloned()
        })
    }
}

/// A PostgreSQL cluster in a folder of its own. As root it runs as the user `postgres`.
pub(crate) struct Postgres {
    folder: tempfile::TempDir,
    pub port: u16,
}

impl Postgres {
    pub(crate) fn new() -> Self {
        let server = Self { folder: tempfile::tempdir().unwrap(), port: free_port() };
        std::fs::set_permissions(server.folder.path(), std::os::unix::fs::PermissionsExt::from_mode(0o777)).unwrap();
        server.tool("initdb", &["-D", "cluster", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync"]);
        server.start();
        server
    }

    fn tool(&self, name: &str, args: &[&str]) {
        let installed = std::fs::read_dir("/usr/lib/postgresql").expect("PostgreSQL is not installed");
        let tool = installed.map(|entry| entry.unwrap().path()).max().unwrap().join("bin").join(name);
        let script = r#"if [ "$(id -u)" = 0 ]; then exec /usr/sbin/runuser -u postgres -- "$@"; else exec "$@"; fi"#;
        let output = Command::new("sh")
            .args(["-c", script, "sh"])
            .arg(tool)
            .args(args)
            .current_dir(self.folder.path())
            .output()
            .unwrap();
        assert!(
            output.status.success() || std::thread::panicking(),
            "{name}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }

    pub(crate) fn start(&self) {
        let options = format!("-p {} -h 127.0.0.1 -k '' -c fsync=off", self.port);
        self.tool("pg_ctl", &["-D", "cluster", "-l", "log", "-o", &options, "-w", "start"]);
    }

    pub(crate) fn restart_with_tls(&self, certificate: &Path, key: &Path) {
        self.stop();
        let cluster = self.folder.path().join("cluster");
        let owner = cluster.metadata().unwrap().uid();
        for (from, name) in [(certificate, "server.crt"), (key, "server.key")] {
            std::fs::copy(from, cluster.join(name)).unwrap();
            std::os::unix::fs::chown(cluster.join(name), Some(owner), None).unwrap();
        }
        std::fs::write(cluster.join("postgresql.auto.conf"), "ssl = on\n").unwrap();
        self.start();
    }

    /// As in a crash.
    pub(crate) fn stop(&self) {
        self.tool("pg_ctl", &["-D", "cluster", "-m", "immediate", "-w", "stop"]);
    }

    pub(crate) fn url(&self) -> String {
        format!("postgres://postgres:hunter2@127.0.0.1:{}/postgres", self.port)
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.stop();
    }
}

/// A clock that can be moved under running processes, by libfaketime.
pub(crate) struct FakeClock(std::path::PathBuf);

impl FakeClock {
    pub(crate) fn new(work: &Work) -> Self {
        let clock = Self(work.path("clock"));
        clock.set_offset_h(0);
        clock
    }

    pub(crate) fn set_offset_h(&self, hours: i64) {
        self.set_offset_s(hours * 3600);
    }

    pub(crate) fn set_offset_s(&self, seconds: i64) {
        let next = self.0.with_extension("next");
        std::fs::write(&next, format!("{seconds:+}\n")).unwrap();
        std::fs::rename(next, &self.0).unwrap();
    }

    pub(crate) fn rule(&self, work: &mut Work) {
        let library = format!("/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1", std::env::consts::ARCH);
        assert!(std::path::Path::new(&library).exists(), "libfaketime is not installed");
        let file = self.0.display().to_string();
        let variables = [
            ("LD_PRELOAD", library.as_str()),
            ("FAKETIME_TIMESTAMP_FILE", &file),
            ("FAKETIME_NO_CACHE", "1"),
            ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
            ("FAKETIME_FORCE_MONOTONIC_FIX", "0"),
        ];
        work.settings.extend(variables.map(|(name, value)| (name.to_owned(), value.to_owned())));
    }
}
