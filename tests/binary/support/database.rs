//! Direct access to a store, which is a SQLite file or a PostgreSQL URL.

use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use tokio::runtime::Runtime;

use super::runtime;

fn is_postgres(store: &str) -> bool {
    store.contains("://")
}

/// Runs SQL on a store.
pub fn sql(store: &str, statement: &str) {
    let statement = sqlx::raw_sql(AssertSqlSafe(statement));
    runtime().block_on(async {
        if is_postgres(store) {
            let mut connection = PgConnection::connect(store).await.unwrap();
            statement.execute(&mut connection).await.unwrap();
        } else {
            let mut connection = SqliteConnection::connect(store).await.unwrap();
            statement.execute(&mut connection).await.unwrap();
            connection.close().await.unwrap();
        }
    });
}

/// Makes an empty database on a PostgreSQL server, and returns its URL.
pub fn new_database(server: &str) -> String {
    let name = format!("test_{}", fastrand::u64(..));
    sql(
        &format!("{server}/postgres"),
        &format!("CREATE DATABASE {name}"),
    );
    format!("{server}/{name}")
}

/// Keeps everyone from writing answers until it is dropped, as a colleague's long import does.
pub struct HeldStore {
    _connection: Box<dyn std::any::Any>,
    _runtime: Runtime,
}

impl HeldStore {
    pub fn new(store: &str) -> Self {
        let runtime = runtime();
        let connection = runtime.block_on(lock_for_writing(store));
        Self {
            _connection: connection,
            _runtime: runtime,
        }
    }
}

/// Returns the connection that holds the lock.
async fn lock_for_writing(store: &str) -> Box<dyn std::any::Any> {
    if is_postgres(store) {
        let mut connection = PgConnection::connect(store).await.unwrap();
        let lock = sqlx::raw_sql("BEGIN; LOCK TABLE entries IN EXCLUSIVE MODE");
        lock.execute(&mut connection).await.unwrap();
        return Box::new(connection);
    }

    let mut connection = SqliteConnection::connect(store).await.unwrap();
    let lock = sqlx::raw_sql("BEGIN IMMEDIATE");
    lock.execute(&mut connection).await.unwrap();
    Box::new(connection)
}
