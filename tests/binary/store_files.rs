//! Stores that are read-only, half copied, or another program's.

use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::*;

const FORMAT_3: &[u8] = include_bytes!("../fixtures/format-3.db");

fn bytes(project: &Project, name: &str) -> Vec<u8> {
    std::fs::read(project.path(name)).unwrap()
}

/// The names of the files in the project that start with `start`.
fn files(project: &Project, start: &str) -> Vec<String> {
    let entries = project.path("").read_dir().unwrap();
    let mut names: Vec<String> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();

    names.retain(|name| name.starts_with(start));
    names.sort();
    names
}

fn run_sql(project: &Project, name: &str, statements: &str) {
    sql(&project.path(name).to_string_lossy(), statements);
}

/// A project with a store of format 3 twice: as `writable.db`, and read-only as `old.db`.
fn with_read_only_store() -> Project {
    let project = Project::new("");
    project
        .write("writable.db", FORMAT_3)
        .write("old.db", FORMAT_3);
    std::fs::set_permissions(project.path("old.db"), PermissionsExt::from_mode(0o444)).unwrap();
    project
}

#[test]
fn a_read_only_store_is_exported_and_left_as_it_is() {
    let project = with_read_only_store();

    for command in [
        "task export flu",
        "task status flu --json",
        "session export",
    ] {
        let exported = project.ok(&format!("{command} --db old.db"));
        assert_eq!(exported, project.ok(&format!("{command} --db writable.db")));
    }

    assert!(bytes(&project, "old.db") == FORMAT_3);
    assert_eq!(files(&project, "old.db"), ["old.db"]);
}

#[test]
fn a_read_only_store_is_copied_and_left_as_it_is() {
    let project = with_read_only_store();

    project.ok(&format!("db copy old.db {}", project.store()));

    assert_eq!(
        project.ok("task export flu"),
        project.ok("task export flu --db writable.db")
    );
    assert!(bytes(&project, "old.db") == FORMAT_3);
}

#[test]
fn a_change_to_a_read_only_store_is_refused_rather_than_lost() {
    let project = with_read_only_store();
    project.write("more.csv", "id,text\nnew,x\n");

    let error = project.refused("task add flu more.csv --db old.db");

    has(error, "old.db is read-only");
}

#[test]
fn another_programs_database_is_refused_untouched() {
    let schemas = [
        "CREATE TABLE places (url TEXT)",
        "PRAGMA application_id = 77",
        "CREATE TABLE migrations (version BIGINT); INSERT INTO migrations VALUES (3)",
        "PRAGMA journal_mode = WAL; CREATE TABLE sessions (id TEXT)",
    ];

    for schema in schemas {
        let project = Project::new("");
        run_sql(project.write("other.db", ""), "other.db", schema);
        let before = bytes(&project, "other.db");

        for command in ["session list --db other.db", "db copy other.db copy.db"] {
            has(project.refused(command), "another program's database");
        }
        project.ok("session list");
        has(
            project.refused("db copy other.db"),
            "another program's database",
        );

        assert!(bytes(&project, "other.db") == before, "{schema}");
        assert_eq!(files(&project, "other.db"), ["other.db"]);
    }
}

#[test]
fn another_programs_log_is_not_folded_into_its_database() {
    let project = Project::new("");
    let live = project.path("live.db").display().to_string();
    run_sql(
        project.write("live.db", ""),
        "live.db",
        "PRAGMA journal_mode = WAL",
    );
    let connection = OpenConnection::to(&live);
    run_sql(&project, "live.db", "CREATE TABLE places (url TEXT)");
    project.write("crashed.db", bytes(&project, "live.db"));
    project.write("crashed.db-wal", bytes(&project, "live.db-wal"));
    drop(connection);
    let before = bytes(&project, "crashed.db");

    has(project.refused("session list --db crashed.db"), "`places`");

    assert!(bytes(&project, "crashed.db") == before);
}

/// Keeps a SQLite file's log from being folded into it.
struct OpenConnection {
    _connection: sqlx::SqliteConnection,
}

impl OpenConnection {
    fn to(path: &str) -> Self {
        use sqlx::Connection;

        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        runtime.block_on(async {
            let mut connection = sqlx::SqliteConnection::connect(path).await.unwrap();
            let read = sqlx::raw_sql("SELECT * FROM sqlite_master");
            read.execute(&mut connection).await.unwrap();
            Self {
                _connection: connection,
            }
        })
    }
}

#[test]
fn a_file_of_one_byte_is_not_taken_for_an_empty_store() {
    let project = Project::new("");
    project.write("note.txt", "x");

    has(
        project.refused("session list --db note.txt"),
        "not a database",
    );

    assert_eq!(project.read("note.txt"), "x");
}

/// Starts to copy a store that takes a while, and kills that once it has written something.
fn kill_a_copy(project: &Project) {
    project.ok("session list --db big.db");
    let rows = "WITH RECURSIVE counted (number) AS \
                (SELECT 1 UNION ALL SELECT number + 1 FROM counted LIMIT 100000) \
                INSERT INTO inputs (text) SELECT printf('%300d', number) FROM counted";
    run_sql(project, "big.db", rows);

    let mut copying = project.spawn("db copy big.db backup.db");
    let has_written = || {
        let sizes = files(project, "backup.db")
            .into_iter()
            .filter_map(|name| project.path(&name).metadata().ok());
        sizes.map(|file| file.len()).sum::<u64>() > 1_000_000
    };
    eventually(has_written, || "nothing was copied".to_owned());

    copying.kill().unwrap();
    assert!(!copying.wait().unwrap().success());
}

#[test]
fn a_killed_copy_leaves_no_store_and_the_next_one_clears_up() {
    let project = Project::new("");

    kill_a_copy(&project);
    assert!(!project.path("backup.db").exists());

    let copied = project.json("db copy big.db backup.db --json");
    assert_eq!(copied["inputs"], 100_000);
    assert_eq!(files(&project, "backup.db"), ["backup.db"]);
}

#[test]
fn copying_a_file_of_an_older_format_does_not_migrate_it() {
    let project = Project::new("");
    project.write("old.db", FORMAT_3);

    project.ok("db copy old.db new.db");

    assert!(bytes(&project, "old.db") == FORMAT_3);
}

#[test]
fn a_copy_never_replaces_a_file_of_its_source() {
    for (source, target) in [
        ("a.db.tandem-partial", "a.db"),
        ("a.db", "a.db-wal"),
        ("a.db-journal", "a.db"),
    ] {
        let project = Project::new("");
        project.write(source, FORMAT_3);

        has(
            project.refused(&format!("db copy {source} {target}")),
            "choose another name",
        );

        assert!(bytes(&project, source) == FORMAT_3);
    }
}

#[test]
fn a_link_at_the_partial_name_is_not_written_through() {
    let project = Project::new("");
    project.write("old.db", FORMAT_3).write("notes.txt", "keep");
    symlink("notes.txt", project.path("new.db.tandem-partial")).unwrap();

    project.ok("db copy old.db new.db");

    assert_eq!(project.read("notes.txt"), "keep");
}

#[test]
fn a_copy_goes_where_a_dangling_link_points() {
    let project = Project::new("");
    project.write("old.db", FORMAT_3);
    symlink("real.db", project.path("link.db")).unwrap();

    project.ok("db copy old.db link.db");

    has(project.ok("task list --db real.db"), "flu");
}

#[test]
fn a_copy_takes_no_name_that_another_store_needs() {
    let project = Project::new("");
    project
        .write("old.db", FORMAT_3)
        .write("other.db", FORMAT_3);

    has(
        project.refused("db copy old.db other.db-shm"),
        "part of a store",
    );
}

#[test]
fn a_copy_that_fails_leaves_nothing() {
    let project = Project::new("");
    project.ok("session list --db damaged.db");
    run_sql(&project, "damaged.db", "DROP TABLE terms");

    has(
        project.run("db copy damaged.db backup.db").expect(1).err,
        "terms",
    );

    assert_eq!(files(&project, "backup.db"), [""; 0]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_copy_that_fails_leaves_a_database_without_tables() {
    let project = Project::new("");
    let target = new_database(&std::env::var("TANDEM_TEST_POSTGRES").unwrap());
    project.ok("session list --db damaged.db");
    run_sql(&project, "damaged.db", "DROP TABLE terms");

    project
        .run(&format!("db copy damaged.db {target}"))
        .expect(1);

    // This fails if the copy left a table of that name.
    sql(&target, "CREATE TABLE migrations (version BIGINT)");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_read_only_database_is_exported_and_copied() {
    let mut project = Project::new("");
    let url = new_database(&std::env::var("TANDEM_TEST_POSTGRES").unwrap());
    project
        .set("TANDEM_DB", &url)
        .task("labels = ['a', 'b']", 2);
    let exported = project.ok("task export t.toml");
    let name = url.rsplit('/').next().unwrap();
    sql(
        &url,
        &format!("ALTER DATABASE {name} SET default_transaction_read_only = on"),
    );

    project.ok("db copy backup.db");

    assert_eq!(project.ok("task export t.toml"), exported);
    assert_eq!(project.ok("task export t --db backup.db"), exported);
}
