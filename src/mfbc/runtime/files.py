"""Atomic writes: a temporary file is renamed over the target, which is thus either whole or unchanged."""

import errno
import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mfbc.errors import InputError

AnyPath = str | os.PathLike[str]

# Paths of a file descriptor that is already open. Whoever opened it owns the file, so it is never replaced.
DESCRIPTOR_PATH = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/[^/]+/fd/\d+")


@contextmanager
def atomic_write(path: AnyPath) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path` once the block has ended without an error.

    A link is followed, and an existing file keeps its permissions. A device or a pipe cannot be
    replaced, and is written directly. A failure to write is an `InputError` that names the cause.
    """
    with atomic_writes([path]) as (file,):
        yield file


@contextmanager
def atomic_writes(paths: Sequence[AnyPath], stale: Iterable[AnyPath] = ()) -> Iterator[list[BinaryIO]]:
    """Do as `atomic_write` for files that belong together, and remove any other files at the `stale` paths.

    After an error or an interrupt, all the old files are as they were. An error names the first path.
    """
    with write_errors_explained(paths[0]), ExitStack() as temporaries:
        if len(paths) == 1 and is_stream(paths[0]):
            with open(paths[0], "ab") as stream:
                yield [stream]
            return
        targets = list(map(_checked_target, paths))
        new = {target: temporaries.enter_context(_temporary_beside(target)) for target in targets}
        with ExitStack() as opened:
            files: list[BinaryIO] = [opened.enter_context(new[target].open("xb")) for target in targets]
            for target, temporary in new.items():
                _inherit_permissions(target, temporary)
            yield files
            for file in files:
                file.flush()
                os.fsync(file.fileno())
        own = set(map(Path, paths))
        removed = [path for path in map(Path, stale) if path.is_file() and path not in own]
        if len(new) == 1 and not removed:
            new[targets[0]].replace(targets[0])
        else:
            aside = {path: temporaries.enter_context(_temporary_beside(path)) for path in (*new, *removed)}
            _replace_together(new, aside)
        _sync_folder(targets[0].parent)


def _replace_together(new: dict[Path, Path], aside: dict[Path, Path]) -> None:
    """Move the old files `aside`, and then the `new` ones into place; or else move the old ones back."""
    try:
        for path, temporary in aside.items():
            with suppress(FileNotFoundError):
                path.replace(temporary)
        for path, temporary in new.items():
            temporary.replace(path)
    except BaseException:
        for path, temporary in new.items():
            if not temporary.exists():
                path.unlink(missing_ok=True)
        for path, temporary in aside.items():
            with suppress(FileNotFoundError):
                temporary.replace(path)
        raise


def check_writable(path: AnyPath) -> None:
    """Raise now the `InputError` that `atomic_write` would raise after a long run. Nothing is changed."""
    with write_errors_explained(path):
        if not is_stream(path):
            with _temporary_beside(_checked_target(path)) as temporary:
                temporary.touch(exist_ok=False)
        elif not os.access(path, os.W_OK):
            raise _os_error(errno.EACCES)


def is_stream(path: AnyPath) -> bool:
    """Return whether `path` is a device, a pipe or an open file descriptor."""
    if DESCRIPTOR_PATH.fullmatch(os.path.abspath(path)):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def same_file(first: AnyPath, second: AnyPath) -> bool:
    """Return whether two paths lead to one file, which need not exist yet."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _checked_target(path: AnyPath) -> Path:
    """Resolve the symbolic links in a path, and raise unless a file there may be created or replaced."""
    if not os.fspath(path):
        raise InputError("the path of a file to write is empty")
    target = Path(os.path.realpath(path))
    if target.is_dir() or os.fspath(path).endswith(os.sep):
        raise _os_error(errno.EISDIR)
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, f"there is no folder {target.parent}")
    with suppress(FileNotFoundError):
        target.stat()  # Raises for a name that is too long, or a loop of links.
        if not os.access(target, os.W_OK):  # A rename would get round the file's own protection.
            raise _os_error(errno.EACCES)
    return target


@contextmanager
def _temporary_beside(target: Path) -> Iterator[Path]:
    """Yield an unused path in the target's folder, and remove any file that has it afterwards."""
    temporary = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


def _inherit_permissions(target: Path, temporary: Path) -> None:
    """Give the temporary file the target's mode and group, and its owner too when run as root."""
    with suppress(OSError):  # The file may be new, and not every file system has permissions.
        status = target.stat()
        temporary.chmod(stat.S_IMODE(status.st_mode))
        if hasattr(os, "chown"):
            os.chown(temporary, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)


def _sync_folder(folder: Path) -> None:
    """Make a rename survive a loss of power, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def write_errors_explained(path: AnyPath) -> Iterator[None]:
    """Turn an `OSError` from writing into an `InputError`. A broken pipe is no input error, and passes."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(f"{os.fspath(path)}: cannot be written: {cause[:1].lower()}{cause[1:]}") from error


def _os_error(code: int) -> OSError:
    return OSError(code, os.strerror(code))
