//! A PostgreSQL server of one test's own, which that test may stop and reconfigure.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex};

use crate::support::Database;

/// Runs each line of its input, and prints a line after each. The cluster goes when the input ends.
const SHELL: &str = r#"set -e; . tests/postgres.sh; find_postgres; start_postgres
    while read -r line; do output=$(eval "$line"); echo "$output"; done"#;

pub struct Cluster {
    /// Without a database's name.
    pub url: String,
    pub folder: String,
    shell: Arc<Mutex<Shell>>,
}

struct Shell(Child, BufReader<ChildStdout>);

impl Cluster {
    pub async fn start() -> Self {
        let mut command = Command::new("bash");
        command.args(["-c", SHELL]).current_dir(env!("CARGO_MANIFEST_DIR"));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let mut cluster =
            Self { url: String::new(), folder: String::new(), shell: Arc::new(Shell(child, output).into()) };
        (cluster.url, cluster.folder) =
            (cluster.run("echo $postgres_url").await, cluster.run("echo $postgres_folder").await);
        cluster
    }

    pub fn database(&self) -> Database {
        Database::at(&format!("{}/postgres", self.url))
    }

    /// The standby gets nothing that commits after this.
    pub async fn keep_standby(&self) {
        self.run("keep_postgres_standby").await;
    }

    pub async fn fail_over(&self) {
        self.run("fail_over_postgres").await;
    }

    /// Runs one line with the functions of `tests/postgres.sh` at hand, and gives the one line that it may print.
    pub async fn run(&self, line: &str) -> String {
        let (shell, line) = (self.shell.clone(), line.replace('\n', " "));
        let running = tokio::task::spawn_blocking(move || {
            let Shell(child, output) = &mut *shell.lock().unwrap();
            writeln!(child.stdin.as_ref().unwrap(), "{line}").unwrap();
            output.lines().next().unwrap_or_else(|| panic!("`{line}` failed")).unwrap()
        });
        running.await.unwrap()
    }
}

impl Drop for Shell {
    fn drop(&mut self) {
        let _closes_its_input_first = self.0.wait();
    }
}
