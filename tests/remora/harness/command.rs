//! An invocation of the `remora` binary, shielded from the settings of whoever runs the tests.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

#[derive(Clone)]
pub struct Remora {
    pub directory: PathBuf,
    arguments: Vec<String>,
    variables: BTreeMap<String, String>,
}

impl Remora {
    pub fn new(directory: &Path, arguments: &[&str]) -> Self {
        Self { directory: directory.into(), arguments: Vec::new(), variables: BTreeMap::new() }.args(arguments)
    }

    pub fn args(mut self, arguments: &[&str]) -> Self {
        self.arguments.extend(arguments.iter().map(ToString::to_string));
        self
    }

    /// Sets a setting such as `gc.grace`, or a variable such as `REMORA_BUCKETS`.
    pub fn set(mut self, name: &str, value: &str) -> Self {
        let name = match name.split_once('.') {
            Some((section, key)) => format!("REMORA_{section}__{key}").to_uppercase(),
            None => name.into(),
        };
        self.variables.insert(name, value.into());
        self
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_remora"));
        command.env_clear().envs(&self.variables).args(&self.arguments);
        command.current_dir(&self.directory).stdin(Stdio::null());
        command
    }

    /// Runs to the end.
    pub async fn run(&self) -> Output {
        let child = self.command().stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let pid = rustix::process::Pid::from_child(&child);
        let waiting = tokio::task::spawn_blocking(|| child.wait_with_output().unwrap());
        let Ok(output) = tokio::time::timeout(super::PATIENCE, waiting).await else {
            _ = rustix::process::kill_process(pid, rustix::process::Signal::KILL);
            panic!("remora {:?} did not end", self.arguments);
        };
        let output = output.unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Output { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

#[derive(Debug)]
pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    /// Asserts success, and returns the standard output.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Asserts failure, with an error that contains `text`.
    #[track_caller]
    pub fn fails(self, text: &str) -> Self {
        assert!(matches!(self.code, Some(1 | 2)) && self.stderr.contains(text), "expected {text:?} in {self:#?}");
        self
    }
}
