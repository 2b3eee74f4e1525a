//! Writing an output: a regular file is replaced atomically, and anything else is written to.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, Prefix};

/// Linux follows no more symbolic links than this. Without a limit, a loop of links would hang.
const MAX_LINKS: usize = 40;

/// Writes `bytes` to `path`, following symbolic links.
///
/// A regular file is replaced atomically and keeps its permissions, so a failure leaves it as it
/// was. A named pipe or a device is written to. So is an open descriptor such as `/dev/stdout`,
/// even where it leads to a regular file: the shell has already chosen whether to append.
pub fn write_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut path = std::path::absolute(path)?;
    if is_windows_device(&path) {
        return File::options().write(true).open(path)?.write_all(bytes);
    }
    // Links are followed one at a time, since a descriptor is itself a link to its file.
    for _ in 0..=MAX_LINKS {
        #[cfg(unix)]
        if let Some(descriptor) = open_descriptor(&path) {
            return descriptor?.write_all(bytes);
        }
        match fs::symlink_metadata(&path) {
            Ok(found) if found.is_symlink() => path = folder_of(&path).join(fs::read_link(&path)?),
            Ok(found) => {
                // Opening also refuses a folder, and a read-only file that a rename would replace.
                let mut file = File::options().write(true).open(&path)?;
                if !found.is_file() {
                    return file.write_all(bytes);
                }
                drop(file);
                return replace(&path, bytes, Some(found.permissions()));
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return replace(&path, bytes, None);
            }
            Err(error) => return Err(error),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn replace(path: &Path, bytes: &[u8], permissions: Option<fs::Permissions>) -> io::Result<()> {
    // Created like any file, and not with a temporary file's private permissions.
    let mut draft = tempfile::Builder::new()
        .prefix(".odclust-")
        .make_in(folder_of(path), |name| File::create_new(name))?;
    if let Some(permissions) = permissions {
        draft.as_file().set_permissions(permissions)?;
    }
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Whether an absolute path is like `\\.\NUL` or `\\.\pipe\name`.
fn is_windows_device(path: &Path) -> bool {
    matches!(
        path.components().next(),
        Some(Component::Prefix(prefix)) if matches!(prefix.kind(), Prefix::DeviceNS(_))
    )
}

/// Opens the descriptor that `path` names, if it is like `/dev/fd/3` or `/proc/self/fd/3`.
#[cfg(unix)]
#[allow(unsafe_code)]
fn open_descriptor(path: &Path) -> Option<io::Result<File>> {
    use std::os::fd::{BorrowedFd, RawFd};

    let number: RawFd = path.file_name()?.to_str()?.parse().ok()?;
    let folder = path.parent()?.canonicalize().ok()?;
    let is_in_proc = folder.starts_with("/proc") && folder.ends_with("fd");
    if !is_in_proc && folder != Path::new("/dev/fd") {
        return None;
    }
    if is_in_proc && !fs::canonicalize("/proc/self").is_ok_and(|own| folder.starts_with(own)) {
        // Another process's descriptor cannot be duplicated. Appending erases nothing.
        return Some(File::options().append(true).open(path));
    }
    // A duplicate shares the descriptor's position, so later writes to it follow these bytes.
    Some(fs::symlink_metadata(path).and_then(|_| {
        // SAFETY: The descriptor is listed, so it is open and is not -1. The caller lends it by
        // naming it, and it is only duplicated, never closed.
        let borrowed = unsafe { BorrowedFd::borrow_raw(number) };
        borrowed.try_clone_to_owned().map(File::from)
    }))
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
    use std::path::PathBuf;
    use std::process::Command;

    use super::*;

    fn descriptor_path(file: &File) -> PathBuf {
        format!("/dev/fd/{}", file.as_raw_fd()).into()
    }

    #[test]
    fn a_regular_file_is_replaced_whole_and_keeps_its_permissions() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("1");
        write_file(&path, b"the first version")?;
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640))?;
        let reader = File::open(&path)?;
        write_file(&path, b"second")?;
        assert_eq!(io::read_to_string(reader)?, "the first version");
        assert_eq!(fs::read(&path)?, b"second");
        assert_eq!(path.metadata()?.permissions().mode() & 0o777, 0o640);
        assert_eq!(folder.path().read_dir()?.count(), 1);
        Ok(())
    }

    #[test]
    fn a_link_stays_a_link_whether_or_not_its_file_exists() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let link = folder.path().join("link");
        symlink("file", &link)?;
        for bytes in [b"one", b"two"] {
            write_file(&link, bytes)?;
            assert!(link.is_symlink());
            assert_eq!(fs::read(folder.path().join("file"))?, bytes);
        }
        Ok(())
    }

    #[test]
    fn a_named_pipe_is_written_to() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let pipe = folder.path().join("pipe");
        assert!(Command::new("mkfifo").arg(&pipe).status()?.success());
        let reader = std::thread::spawn({
            let pipe = pipe.clone();
            move || fs::read(pipe)
        });
        write_file(&pipe, b"model")?;
        assert!(pipe.metadata()?.file_type().is_fifo());
        assert_eq!(reader.join().unwrap()?, b"model");
        Ok(())
    }

    #[test]
    fn a_descriptor_of_a_regular_file_is_written_at_its_position() -> io::Result<()> {
        for appends in [false, true] {
            let folder = tempfile::tempdir()?;
            let (log, link) = (folder.path().join("log"), folder.path().join("stdout"));
            let mut file =
                File::options().create_new(true).write(true).append(appends).open(&log)?;
            symlink(descriptor_path(&file), &link)?;
            file.write_all(b"1")?;
            write_file(&descriptor_path(&file), b"2")?;
            write_file(&link, b"3")?;
            file.write_all(b"4")?;
            assert_eq!(fs::read(log)?, b"1234");
        }
        Ok(())
    }

    #[test]
    fn what_cannot_be_written_is_an_error_and_changes_nothing() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let (input, cycle) = (folder.path().join("input"), folder.path().join("cycle"));
        fs::write(&input, "rows")?;
        symlink("cycle", &cycle)?;
        let read_only = File::open(&input)?;
        let paths = [
            descriptor_path(&read_only),
            "/dev/fd/-1".into(),
            folder.path().into(),
            folder.path().join("absent/file"),
            cycle,
        ];
        for path in paths {
            assert!(write_file(&path, b"model").is_err(), "{path:?}");
        }
        assert_eq!(fs::read(input)?, b"rows");
        assert_eq!(folder.path().read_dir()?.count(), 2);
        Ok(())
    }
}
