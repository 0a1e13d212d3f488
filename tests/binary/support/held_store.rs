use sqlx::{Connection, PgConnection, SqliteConnection};
use tokio::runtime::{Builder, Runtime};

/// Keeps everyone from writing answers until it is dropped, as a colleague's long import does.
pub struct HeldStore {
    _connection: Box<dyn std::any::Any>,
    _runtime: Runtime,
}

impl HeldStore {
    pub fn new(store: &str) -> Self {
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();

        let connection: Box<dyn std::any::Any> = runtime.block_on(async {
            if store.contains("://") {
                let mut connection = PgConnection::connect(store).await.unwrap();
                let lock = "BEGIN; LOCK TABLE entries IN EXCLUSIVE MODE";
                sqlx::raw_sql(lock).execute(&mut connection).await.unwrap();
                return Box::new(connection) as Box<dyn std::any::Any>;
            }

            let mut connection = SqliteConnection::connect(store).await.unwrap();
            sqlx::raw_sql("BEGIN IMMEDIATE")
                .execute(&mut connection)
                .await
                .unwrap();
            Box::new(connection)
        });
        Self {
            _connection: connection,
            _runtime: runtime,
        }
    }
}
