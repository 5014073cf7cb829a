//! The files of a model, and how they are read and written.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use super::nl::MAX_BYTES;
use super::text;

/// A model's path without one final `.nl`.
pub struct Stub {
    stem: PathBuf,
    pub nl: PathBuf,
}

impl Stub {
    pub fn new(given: &Path) -> Self {
        let named = given.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("nl"));
        let stem = if named { given.with_extension("") } else { given.into() };
        let added = stem.with_added_extension("nl");
        let as_given = named || !added.exists() && given.exists();
        Self { stem, nl: if as_given { given.into() } else { added } }
    }

    pub fn with(&self, extension: &str) -> PathBuf {
        self.stem.with_added_extension(extension)
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>, String> {
    let failed = |error: io::Error| format!("cannot be read: {error}");
    let file = File::open(path).map_err(failed)?;
    let mut bytes = Vec::new();
    // A pipe has no length beforehand.
    let mut length = file.metadata().map_err(failed)?.len();
    if length <= MAX_BYTES {
        bytes.reserve(length as usize + 1);
        length = file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(failed)? as u64;
    }
    if length > MAX_BYTES {
        Err(format!("is past the limit of {MAX_BYTES} bytes"))
    } else {
        Ok(bytes)
    }
}

pub fn read_text(path: &Path) -> Result<String, String> {
    text::decode(&read(path)?)
}

/// A new file that is never open to more people than the one that it will replace.
fn create_like(path: &Path, replaced: &Path) -> io::Result<File> {
    let Ok(old) = replaced.metadata() else { return File::create_new(path) };
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.write(true).create_new(true).open(path)?;
    // Not every user or file system can set an owner or a mode.
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(&file, Some(old.uid()), None);
        if fchown(&file, None, Some(old.gid())).is_err() {
            return Ok(file);
        }
    }
    let _ = file.set_permissions(old.permissions());
    Ok(file)
}

/// Writes a file whole or not at all, by renaming a finished copy. A device or a pipe is written directly.
pub fn write(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), String> {
    let fill = |file: File| {
        let mut writer = BufWriter::new(file);
        content(&mut writer)?;
        writer.flush()
    };
    let result = if path.metadata().is_ok_and(|file| !file.is_file()) {
        File::create(path).and_then(fill)
    } else {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let copy = target.with_file_name(format!(".halpern-{}.tmp", std::process::id()));
        let _ = fs::remove_file(&copy);
        let result =
            create_like(&copy, &target).and_then(fill).and_then(|()| fs::rename(&copy, target));
        result.inspect_err(|_| drop(fs::remove_file(&copy)))
    };
    result.map_err(|error| format!("{} cannot be written: {error}", path.display()))
}
