"""Write result files so that each is either whole or untouched."""

import csv
import json
import math
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from models.errors import InputError

_STAGING = ".writing-"
_SURELY_DEAD_S = 3600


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


def check_file(path: Path | None, flag: str) -> None:
    """The same for one file, if the flag was given."""
    if path is None:
        return
    if path.exists() and not path.is_file():
        raise InputError(f"{flag}: {path} is not a regular file; give a file name")
    check_folder(path.parent, flag)


def check_picture(path: Path | None, flag: str, endings: Sequence[str]) -> None:
    """The same for a picture, whose name says its format."""
    if path and path.suffix.lower() not in endings:
        raise InputError(
            f"{flag}: end the name {path} with {', '.join(endings[:-1])} or {endings[-1]}"
        )
    check_file(path, flag)


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once all of them are complete."""
    _clear_abandoned(folder)
    with tempfile.TemporaryDirectory(dir=folder, prefix=_STAGING) as scratch, _claim(Path(scratch)):
        yield Path(scratch)
        written = sorted(Path(scratch).iterdir())
        for path in written:
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        for path in written:
            path.replace(folder / path.name)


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


def write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A CSV file with one row of headings."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(headings)
        writer.writerows(rows)


def json_text(document: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    return json.dumps(_finite(document), indent=2) + "\n"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
