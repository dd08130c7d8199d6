"""Write a file whole or not at all."""

import contextlib
import errno
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from .._messages import Option


def destination(name: "str | os.PathLike[str]") -> Path:
    """The path for a name, which as a Path would lose the slash that shows it to be a folder."""
    if (text := os.fspath(name)).endswith(("/", os.sep)):
        raise IsADirectoryError(errno.EISDIR, "it names a folder: give a file name", text)
    return Path(name)


def check(path: Path, overwrite: bool) -> None:
    """Refuse a destination that cannot be used. Call it before long work as well."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder: give a file name", str(path))
    if not path.resolve().parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist: create it", str(path))
    if path.exists() and not path.is_file():
        raise OSError(errno.EINVAL, "it is not an ordinary file: give another name", str(path))
    if path.exists() and not overwrite:
        refusal = f"it exists: use {Option('overwrite', True)} to replace it"
        raise FileExistsError(errno.EEXIST, refusal, str(path))


@contextlib.contextmanager
def writing(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a new name with the same suffix. Its file takes the place of path on success."""
    check(path, overwrite)
    target = path.resolve()
    draft = target.with_name(f".hpaberr-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        check(path, overwrite)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        # numpy tells only how much was written, and not why the rest was not.
        cause = error.strerror or f"it was cut short ({error}): check that the disk has room"
        raise type(error)(error.errno, cause, str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
