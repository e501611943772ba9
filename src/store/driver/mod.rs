//! The drivers behind sqlx's `Any`.
//!
//! sqlx opens each PostgreSQL connection with the parameter `extra_float_digits`, which pgbouncer refuses as it comes.
//! Values are sent in binary, so the parameter does nothing here. sqlx can leave it out, but `Any` passes on only a
//! URL, in which that cannot be said. So PostgreSQL is registered as a driver of our own, which sets that one option
//! and hands everything else to sqlx's. It can go when the URL can carry the option.

mod unused;

use std::{str::FromStr, sync::Once, time::Duration};

use futures_util::{future::BoxFuture, stream::BoxStream};
use log::LevelFilter;
use reqwest::Url;
use sqlx::{
    ConnectOptions, Connection, Database, Either, Error, PgConnection, Result, SqlStr, Transaction,
    any::{AnyArguments, AnyConnectOptions, AnyQueryResult, AnyRow, AnyStatement, AnyTypeInfo},
    migrate::Migrate,
    postgres::{PgConnectOptions, PgQueryResult, PgTypeInfo},
};
use sqlx_core::any::{AnyConnectionBackend as Backend, driver::AnyDriver};

use self::unused::{NoArguments, Unused};

pub(super) fn install() {
    static DRIVERS: [AnyDriver; 2] = [AnyDriver::without_migrate::<Postgres>(), sqlx::sqlite::any::DRIVER];
    static ONCE: Once = Once::new();
    ONCE.call_once(|| sqlx::any::install_drivers(&DRIVERS).expect("nothing else installs drivers"));
}

#[derive(Debug)]
struct Postgres;

impl Database for Postgres {
    type Connection = Session;
    type TransactionManager = Unused;
    type Row = Unused;
    type QueryResult = PgQueryResult;
    type Column = Unused;
    type TypeInfo = PgTypeInfo;
    type Value = Unused;
    type ValueRef<'r> = Unused;
    type Arguments = NoArguments;
    type ArgumentBuffer = ();
    type Statement = Unused;

    const NAME: &'static str = sqlx::Postgres::NAME;
    const URL_SCHEMES: &'static [&'static str] = sqlx::Postgres::URL_SCHEMES;
}

#[derive(Clone, Debug)]
struct Options(PgConnectOptions);

impl ConnectOptions for Options {
    type Connection = Session;

    fn from_url(url: &Url) -> Result<Self> {
        // To libpq this names the system's certificates, which are trusted anyway. sqlx would look for such a file.
        let is_system = |name: &str, value: &str| name == "sslrootcert" && value == "system";
        let mut plain = url.clone();
        if url.query_pairs().any(|(name, value)| is_system(&name, &value)) {
            let others = url.query_pairs().filter(|(name, value)| !is_system(name, value));
            plain.query_pairs_mut().clear().append_pair("sslmode", "verify-full").extend_pairs(others);
        }
        Ok(Self(PgConnectOptions::from_url(&plain)?.extra_float_digits(None)))
    }

    async fn connect(&self) -> Result<Session> {
        self.0.connect().await.map(Session)
    }

    fn log_statements(self, level: LevelFilter) -> Self {
        Self(self.0.log_statements(level))
    }

    fn log_slow_statements(self, level: LevelFilter, duration: Duration) -> Self {
        Self(self.0.log_slow_statements(level, duration))
    }
}

impl FromStr for Options {
    type Err = Error;

    fn from_str(url: &str) -> Result<Self> {
        Self::from_url(&url.parse().map_err(Error::config)?)
    }
}

impl TryFrom<&AnyConnectOptions> for Options {
    type Error = Error;

    fn try_from(options: &AnyConnectOptions) -> Result<Self> {
        Self::from_url(&options.database_url)
    }
}

#[derive(Debug)]
struct Session(PgConnection);

impl Connection for Session {
    type Database = Postgres;
    type Options = Options;

    async fn close(self) -> Result<()> {
        self.0.close().await
    }

    async fn close_hard(self) -> Result<()> {
        self.0.close_hard().await
    }

    async fn ping(&mut self) -> Result<()> {
        Backend::ping(self).await
    }

    async fn begin(&mut self) -> Result<Transaction<'_, Postgres>> {
        Transaction::begin(self, None).await
    }

    fn shrink_buffers(&mut self) {
        Backend::shrink_buffers(self);
    }

    async fn flush(&mut self) -> Result<()> {
        Backend::flush(self).await
    }

    fn should_flush(&self) -> bool {
        Backend::should_flush(self)
    }
}

/// Methods that only pass their call on to sqlx's own connection.
macro_rules! passed_on {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) -> $outcome:ty;)*) => {
        $(fn $name(&mut self, $($argument: $kind),*) -> $outcome {
            Backend::$name(&mut self.0, $($argument),*)
        })*
    };
}

impl Backend for Session {
    passed_on! {
        fn ping() -> BoxFuture<'_, Result<()>>;
        fn begin(statement: Option<SqlStr>) -> BoxFuture<'_, Result<()>>;
        fn commit() -> BoxFuture<'_, Result<()>>;
        fn rollback() -> BoxFuture<'_, Result<()>>;
        fn start_rollback() -> ();
        fn shrink_buffers() -> ();
        fn flush() -> BoxFuture<'_, Result<()>>;
        fn as_migrate() -> Result<&mut (dyn Migrate + Send + 'static)>;
        fn fetch_many(query: SqlStr, persistent: bool, arguments: Option<AnyArguments>)
            -> BoxStream<'_, Result<Either<AnyQueryResult, AnyRow>>>;
        fn fetch_optional(query: SqlStr, persistent: bool, arguments: Option<AnyArguments>)
            -> BoxFuture<'_, Result<Option<AnyRow>>>;
    }

    fn name(&self) -> &str {
        Postgres::NAME
    }

    fn close(self: Box<Self>) -> BoxFuture<'static, Result<()>> {
        Box::pin(self.0.close())
    }

    fn close_hard(self: Box<Self>) -> BoxFuture<'static, Result<()>> {
        Box::pin(self.0.close_hard())
    }

    fn get_transaction_depth(&self) -> usize {
        self.0.get_transaction_depth()
    }

    fn should_flush(&self) -> bool {
        Backend::should_flush(&self.0)
    }

    fn prepare_with<'c, 'q: 'c>(
        &'c mut self,
        sql: SqlStr,
        parameters: &[AnyTypeInfo],
    ) -> BoxFuture<'c, Result<AnyStatement>> {
        Backend::prepare_with(&mut self.0, sql, parameters)
    }
}
