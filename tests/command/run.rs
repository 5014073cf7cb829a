//! Runs the command in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::model::{Format, Model};

pub struct Folder(PathBuf);

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

#[derive(Debug)]
pub struct Sol {
    pub message: String,
    pub values: Vec<f64>,
    pub code: u32,
}

impl Folder {
    /// A folder in which `model.nl` has these bytes.
    pub fn with(bytes: impl AsRef<[u8]>) -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let name =
            format!("command-{}-{}", std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed));
        let folder = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
        fs::create_dir_all(&folder.0).unwrap();
        folder.write("model.nl", bytes);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_halpern"));
        command.current_dir(&self.0).args(arguments.split_whitespace());
        for name in ["path", "pathampl", "halpern"] {
            command.env_remove(format!("{name}_options"));
        }
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        Output::of(&mut self.command(arguments))
    }

    /// Runs it as a modelling tool does.
    #[track_caller]
    pub fn call(&self, keywords: &str) -> Sol {
        let output = self.run(&format!("model -AMPL {keywords}"));
        assert_eq!(output.status, 0, "{}", output.stderr);
        self.sol("model.sol")
    }

    #[track_caller]
    pub fn sol(&self, name: &str) -> Sol {
        let text = self.read(name);
        let (message, rest) = text.split_once("\n\nOptions\n3\n1\n1\n0\n").unwrap();
        let lines = Vec::from_iter(rest.lines());
        let values =
            Vec::from_iter(lines[4..lines.len() - 1].iter().map(|line| line.parse().unwrap()));
        assert!(
            lines[1] == "0" && lines[3] == values.len().to_string() && !message.contains("\n\n")
        );
        let code = lines[lines.len() - 1].strip_prefix("objno 0 ").unwrap().parse().unwrap();
        Sol { message: message.into(), values, code }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

impl Output {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Self { status: output.status.code().expect("a signal ended it"), stdout, stderr }
    }
}

pub fn call(model: &Model, keywords: &str) -> Sol {
    Folder::with(model.write(Format::Text)).call(keywords)
}

/// The values of a solution, which the model's own evaluation accepts.
#[track_caller]
pub fn solved(model: &Model, keywords: &str) -> Vec<f64> {
    let sol = call(model, keywords);
    assert!(sol.code == 0 && model.residual(&sol.values) <= 1e-6, "{sol:?}");
    sol.values
}
