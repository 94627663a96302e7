//! No command upgrades the schema under a running server.

use super::*;

const NEWEST: &str = "(SELECT max(version) FROM hookwell_migrations)";
const REFUSAL: &str = "must upgrade the database, but it is in use";

/// A server on a database that looks one format behind, as if an earlier version had started it.
async fn earlier_server(database: &Database) -> Process {
    let server = Process::serve(database, &[]);
    if database.is_postgres() {
        let listeners = "pg_stat_activity WHERE datname = current_database() AND query = 'LISTEN hookwell_work'";
        eventually("its listener", async || (database.count(listeners).await == 1).then_some(())).await;
    }
    database.query(&format!("DELETE FROM hookwell_migrations WHERE version = {NEWEST}")).await;
    server
}

#[tokio::test]
async fn commands_and_a_second_server_are_refused_and_the_first_goes_on() {
    let database = Database::new().await;
    let server = earlier_server(&database).await;
    let format = database.count("hookwell_migrations").await;

    run(&database, &["key", "list"]).fails_with(REFUSAL);
    let message = refused_start(&mut hookwell(&database));

    assert_says(&message, REFUSAL);
    assert_says(&message, "Stop Hookwell");
    assert_eq!(database.count("hookwell_migrations").await, format);
    server.source().await.tell("model.created", "m1", serde_json::json!({})).await;
    assert_eq!(server.poll("new-event").await.len(), 1);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn migrate_does_not_upgrade_its_target_under_a_server() {
    let (from, to) = (Database::sqlite(), Database::needing_postgres().await);
    Process::serve(&from, &[]).terminate();
    let _server = earlier_server(&to).await;
    let format = to.count("hookwell_migrations").await;

    run(&from, &["migrate", "--to", &to.location]).fails_with(REFUSAL);

    assert_eq!(to.count("hookwell_migrations").await, format);
}

/// Writes format 1, whose migration never changes, without starting Hookwell.
async fn database_in_the_first_format() -> Database {
    let database = Database::new().await;
    let script = format!(
        "{}; CREATE TABLE hookwell_migrations (version INTEGER PRIMARY KEY);
         INSERT INTO hookwell_migrations VALUES (1)",
        include_str!("../../../schema/0001_events.sql")
    );
    if database.is_postgres() {
        let script = script.replace(" INTEGER", " BIGINT").replace(" BLOB", " BYTEA").replace(" WITHOUT ROWID", "");
        database.query(&script).await;
    } else {
        let connection = rusqlite::Connection::open(&database.location).unwrap();
        connection.execute_batch(&format!("PRAGMA journal_mode = WAL; {script}")).unwrap();
    }
    database
}

#[tokio::test]
async fn new_processes_that_start_together_do_not_refuse_each_other() {
    let database = database_in_the_first_format().await;

    let servers = std::thread::scope(|scope| {
        let starting = [(); 3].map(|()| scope.spawn(|| Process::serve(&database, &[])));
        starting.map(|thread| thread.join().unwrap())
    });

    for server in &servers {
        server.get("/healthz").await.expect(200);
    }
    assert!(database.count("hookwell_migrations").await > 1);
}
