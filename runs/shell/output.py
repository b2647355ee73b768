"""Write result files so that each is either whole or untouched."""

import json
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from models.errors import ComputationError, InputError

_STAGING = ".writing-"
_SURELY_DEAD_S = 3600
# What a file holds, or a function that writes it to the path given.
Contents = str | bytes | Callable[[Path], object]


def check_folder(folder: Path, flag: str) -> None:
    """Make `folder`, and refuse it now if files cannot be written there later."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{flag}: cannot write in {folder} ({cause}); choose another place"
        ) from None


def check_file(path: Path | None, flag: str, endings: Sequence[str] = ()) -> None:
    """The same for one file, if the flag was given. A picture's name says its format."""
    if path is None:
        return
    if endings and path.suffix.lower() not in endings:
        raise InputError(
            f"{flag}: end the name {path} with {', '.join(endings[:-1])} or {endings[-1]}"
        )
    if path.exists() and not path.is_file():
        raise InputError(f"{flag}: {path} is not a regular file; give a file name")
    check_folder(path.parent, flag)


def write_file(path: Path, contents: Contents) -> None:
    """Write one file, whole or not at all."""
    write_files(path.parent, {path.name: contents})


def write_files(folder: Path, files: Mapping[str, Contents]) -> None:
    """Write into a scratch folder, and move the files into `folder` once all are complete."""
    _clear_abandoned(folder)
    name = next(iter(files))
    try:
        with (
            tempfile.TemporaryDirectory(dir=folder, prefix=_STAGING) as scratch,
            _claim(Path(scratch)),
        ):
            for name, contents in files.items():
                path = Path(scratch, name)
                if callable(contents):
                    contents(path)
                else:
                    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
                with path.open("rb+") as file:
                    os.fsync(file.fileno())
            for name in sorted(path.name for path in Path(scratch).iterdir()):
                Path(scratch, name).replace(folder / name)
    except OSError as error:
        raise ComputationError(
            f"cannot write {folder / name} ({error.strerror or error}); check the free disk space, "
            "and that no folder or open file has that name, then run again"
        ) from None


@contextmanager
def _claim(scratch: Path) -> Iterator[bool | None]:
    """Lock a staging folder until the block or the process ends. None if this disk has no locks."""
    with ExitStack() as stack:
        try:
            import fcntl

            stack.callback(os.close, handle := os.open(scratch, os.O_RDONLY))
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            claimed: bool | None = True
        except BlockingIOError:
            claimed = False
        except (ImportError, OSError):
            claimed = None
        yield claimed


def _clear_abandoned(folder: Path) -> None:
    """Remove the staging folders of runs that were killed, and leave those of runs that live."""
    for scratch in folder.glob(f"{_STAGING}*"):
        with suppress(OSError), _claim(scratch) as claimed:
            age_s = time.time() - scratch.stat().st_mtime
            # An empty folder may be one that a live run has made and is about to lock.
            if (
                age_s > _SURELY_DEAD_S
                if claimed is None
                else claimed and (age_s > 1 or any(scratch.iterdir()))
            ):
                shutil.rmtree(scratch)


def csv_text(table: Sequence[Mapping[str, Any]] | Mapping[str, Any]) -> str:
    """CSV of rows or of columns, each by heading."""
    import pandas as pd

    return pd.DataFrame(table, dtype=object).to_csv(index=False, na_rep="nan", lineterminator="\n")


def json_text(document: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    finite = json.loads(json.dumps(document), parse_constant=lambda _: None)
    return json.dumps(finite, indent=2) + "\n"
