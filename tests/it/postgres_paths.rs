//! PostgreSQL behind a private certificate authority, and behind pgbouncer.

use std::process::Command;

use crate::support::{
    Running, Work,
    servers::{Postgres, free_port, listening, start},
};

/// With nothing set but where it listens and what it pools. Gives its address.
fn pgbouncer(work: &Work, database: &Postgres, mode: &str) -> (Running, String) {
    let port = free_port();
    let settings = format!(
        "[databases]\npostgres = host=127.0.0.1 port={} user=postgres\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
         listen_port = {port}\nunix_socket_dir =\nauth_type = any\npool_mode = {mode}\n",
        database.port
    );
    let file = work.write("pgbouncer.ini", settings);
    // It will not run as root.
    let script = r#"if [ "$(id -u)" = 0 ]; then exec /usr/sbin/pgbouncer -u postgres "$0"; else exec /usr/sbin/pgbouncer "$0"; fi"#;
    let pooler = start(work, "pgbouncer.log", Command::new("sh").args(["-c", script, &file]));
    listening(port);
    (pooler, format!("postgres://postgres@127.0.0.1:{port}/postgres"))
}

#[test]
#[ignore = "needs PostgreSQL and pgbouncer"]
fn pgbouncer_works_in_session_mode_and_is_refused_by_name_in_transaction_mode() {
    let (mut work, database) = (Work::new(), Postgres::new());
    let (_session, url) = pgbouncer(&work, &database, "session");
    work.set("database.url", url).import_lines(&[("a", "A1", [200, 700, 220, 700])]);
    let leader = work.spawn(&["run"]);
    let hour = crate::support::wire::get_json(&leader.http(), "/api/v1/assessment")["hour"].take();
    assert_eq!(work.json(&["status"])["hour"], hour);
    drop(leader);
    // The lock has gone with its session.
    work.ok(&["run", "--once"]);

    for mode in ["transaction", "transaction\nserver_round_robin = 1"] {
        let (_pooler, url) = pgbouncer(&work, &database, mode);
        work.set("database.url", url).fails(&["status"], 1, "transaction mode");
    }
}

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn a_private_authority_in_the_systems_store_is_trusted() {
    let (mut work, database) = (Work::new(), Postgres::new());
    let script = "new='req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
        mkdir store; openssl $new -subj /CN=ca -keyout ca.key -out store/ca.pem
        openssl $new -subj /CN=db -CA store/ca.pem -CAkey ca.key -keyout server.key -out server.crt \
        -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE";
    assert!(work.shell(script).output().unwrap().status.success());
    database.restart_with_tls(&work.path("server.crt"), &work.path("server.key"));
    let url = database.url().replace("127.0.0.1", "localhost");
    work.set("database.url", format!("{url}?sslmode=verify-full")).fails(&["network", "show"], 1, "certificate");
    // This is how the system's store is pointed elsewhere.
    let store = work.path("store").display().to_string();
    work.variable("SSL_CERT_DIR", &store).ok(&["network", "show"]);
    work.set("database.url", format!("{url}?sslrootcert=system")).ok(&["network", "show"]);
}
