"""Solved cells on disk: one SQLite file for each job key, safe to share and to interrupt."""

import logging
import os
import sqlite3
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import psutil

from models.decisions.tables.table import Status
from models.errors import ComputationError, InputError
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from solvers.nlp.backends.termination import Termination, termination_of
from solvers.tables.batch import CellResult
from solvers.tables.keys import WHOLE_FLIGHT, NearKeys, key_of

STORE_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"UAVR")
_WAIT_FOR_LOCK_S = 120
_INFEASIBLE = "infeasible: "
# Earlier releases stored these too, which are Pyomo's and cyipopt's words for no reason at all.
_NO_REASON = ("(other)", "(error)", "(unknown)", "Unknown status")
_NETWORK_KINDS = (
    "nfs",
    "cifs",
    "smb",
    "lustre",
    "gpfs",
    "beegfs",
    "ceph",
    "afs",
    "fuse.sshfs",
    "fuse.glusterfs",
)
_log = logging.getLogger(__name__)


class Store:
    """Cells by relay. With no `cache` folder it lives in memory and ends with the run.

    A row is the relay (uav_m, gn_m, gn_deg, end_m, tradeoff) and its result (delay_s, energy_j,
    end_m) as little-endian doubles, the fault if it failed, and a CRC-32 of all three. The fault
    of an infeasible cell starts with "infeasible: ". The few whole flights that pictures show are
    rows too, whose keys end in "flight". Among zones or in wind a key may add uav_deg and end_deg,
    and a result's end is its x and y.

    A relay is found by its key, or else by an earlier one that differs only by rounding.
    """

    def __init__(self, cache: str | Path | None, *job_keys: str) -> None:
        """It is the first of the keys' files that exists, or else a new one for the first key."""
        folder = None if cache is None else Path(cache)
        paths = [folder / f"cells-{key}.sqlite" for key in job_keys] if folder else []
        self.path = next(filter(os.path.exists, paths), paths[0]) if paths else None
        try:
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
                _warn_if_on_network(folder.resolve())
            # The default journal, unlike WAL, needs no shared memory.
            self._database = sqlite3.connect(self.path or ":memory:", timeout=_WAIT_FOR_LOCK_S)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"cannot keep the cache in {folder} ({error}); choose another --cache"
            ) from None
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def find(self, relays: Sequence[Relay]) -> list[CellResult | None]:
        """The stored cell of each relay, or None."""
        return [row and _cell(*row) for row in self._read(relays)]

    def add(self, relays: Sequence[Relay], cells: Sequence[CellResult]) -> None:
        """Commit the cells on which the solver gave a verdict."""
        rows = [
            (key_of(relay), _result(cell), _stored_fault(cell))
            for relay, cell in zip(relays, cells, strict=True)
            if cell.is_final
        ]
        self._write(rows)

    def find_flights(self, relays: Sequence[Relay]) -> list[Trajectory | None]:
        """The stored flight of each relay, or None."""
        return [row and _unpacked(row[0]) for row in self._read(relays, WHOLE_FLIGHT)]

    def add_flights(self, relays: Sequence[Relay], cells: Sequence[CellResult]) -> None:
        """Commit the whole flights of those cells that have one."""
        flown = ((relay, cell.flight) for relay, cell in zip(relays, cells, strict=True))
        self._write([(key_of(at) + WHOLE_FLIGHT, _packed(each), "") for at, each in flown if each])

    def close(self) -> None:
        """Release the file."""
        self._database.close()

    def _prepare(self) -> None:
        def ask(question: str) -> object:
            return self._database.execute(question).fetchone()[0]

        with self._transaction("IMMEDIATE"):
            if ask("SELECT count(*) FROM sqlite_master") == 0:
                if (
                    self.path and 0 < self.path.stat().st_size < 512
                ):  # SQLite takes a stub for empty
                    raise self._damaged("it is cut short")
                self._database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                self._database.execute(f"PRAGMA user_version = {STORE_VERSION}")
                self._database.execute(
                    "CREATE TABLE cells (relay BLOB PRIMARY KEY, result BLOB NOT NULL, "
                    "fault TEXT NOT NULL, checksum INTEGER NOT NULL) WITHOUT ROWID"
                )
            if (
                ask("PRAGMA application_id") != _APPLICATION_ID
                or ask("PRAGMA quick_check(1)") != "ok"
            ):
                raise self._damaged("it fails its integrity check")
            if (version := ask("PRAGMA user_version")) != STORE_VERSION:
                raise InputError(
                    f"the cache {self.path} has format {version} and this release reads "
                    f"{STORE_VERSION}; upgrade uav-relay or choose another --cache"
                )

    def _read(self, relays: Sequence[Relay], ending: bytes = b"") -> list[tuple[bytes, str] | None]:
        keys = [key_of(relay) + ending for relay in relays]
        rows = self._rows(keys)
        if missing := [at for at, row in enumerate(rows) if row is None]:
            near = self._earlier_keys.like([keys[at] for at in missing])
            for at, row in zip(near, self._rows(list(near.values())), strict=True):
                rows[missing[at]] = row
        return rows

    @cached_property
    def _earlier_keys(self) -> NearKeys:
        """Those stored before the first relay that was not found."""
        with self._transaction("DEFERRED"):
            return NearKeys([key for (key,) in self._database.execute("SELECT relay FROM cells")])

    def _rows(self, keys: list[bytes]) -> list[tuple[bytes, str] | None]:
        query = "SELECT result, fault, checksum FROM cells WHERE relay = ?"
        with self._transaction("DEFERRED"):
            rows = [self._database.execute(query, (key,)).fetchone() for key in keys]
        return [row and self._checked(key, *row) for key, row in zip(keys, rows, strict=True)]

    def _write(self, rows: list[tuple[bytes, bytes, str]]) -> None:
        with self._transaction("IMMEDIATE"):
            self._database.executemany(
                "INSERT OR REPLACE INTO cells VALUES (?, ?, ?, ?)",
                [(*row, _checksum(*row)) for row in rows],
            )

    def _checked(self, key: bytes, result: object, fault: object, crc: object) -> tuple[bytes, str]:
        if not (
            isinstance(result, bytes)
            and isinstance(fault, str)
            and crc == _checksum(key, result, fault)
        ):
            raise self._damaged("a cell fails its checksum")
        return result, fault

    @contextmanager
    def _transaction(self, kind: str) -> Iterator[None]:
        try:
            with self._database:
                self._database.execute(f"BEGIN {kind}")
                yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise self._damaged(str(error)) from None
            if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
                raise InputError(
                    f"cannot write the cache {self.path} ({error}); choose another --cache"
                ) from None
            raise ComputationError(
                f"cannot write the cache {self.path} ({error}); the cells stored so far are safe, "
                "so free some disk space or wait for the other run, and repeat the command"
            ) from None

    def _damaged(self, cause: str) -> InputError:
        return InputError(
            f"the cache {self.path} is damaged ({cause}) and was left as it is; "
            "move or delete that file, or choose another --cache"
        )


@cache
def _warn_if_on_network(folder: Path) -> None:
    """SQLite relies on file locks, which network file systems do not always honour."""
    mounts = {Path(each.mountpoint): each.fstype for each in psutil.disk_partitions(all=True)}
    kind = next((mounts[each] for each in (folder, *folder.parents) if each in mounts), "")
    if kind.startswith(_NETWORK_KINDS):
        _log.warning(
            "the cache %s is on a network file system (%s), where runs on two machines at once "
            "can damage it; give each job its own --cache, or one on a local disk",
            folder,
            kind,
        )


def _result(cell: CellResult) -> bytes:
    numbers = struct.pack("<3d", cell.delay_s, cell.energy_j, cell.end_m.real)
    return numbers + (struct.pack("<d", cell.end_m.imag) if cell.end_m.imag else b"")


def _stored_fault(cell: CellResult) -> str:
    is_infeasible = cell.status == Status.INFEASIBLE
    return _INFEASIBLE + cell.fault.removeprefix(_INFEASIBLE) if is_infeasible else cell.fault


def _cell(result: bytes, fault: str) -> CellResult | None:
    """None for a time-out or a failure of the set-up, which earlier releases may have stored."""
    if not fault:
        delay_s, energy_j, *end_m = np.frombuffer(result, "<f8").tolist()
        return CellResult(delay_s, energy_j, complex(*end_m))
    if fault.startswith(_INFEASIBLE):
        return CellResult(fault=fault, status=Status.INFEASIBLE)
    end = termination_of(fault)
    if end.is_cut_short or end is Termination.NO_STEP or any(each in fault for each in _NO_REASON):
        return None
    return CellResult(fault=fault, status=Status.FAILED)


def _packed(flight: Trajectory) -> bytes:
    """The handover and the energy, then t, x and y of each corner, then the arc of each step."""
    numbers = flight.handover_s, flight.energy_j, flight.t_s, flight.x_m, flight.y_m, flight.arc
    return np.hstack(numbers).astype("<f8").tobytes()


def _unpacked(result: bytes) -> Trajectory:
    handover_s, energy_j, *steps = np.frombuffer(result, "<f8").tolist()
    t_s, x_m, y_m, arc = np.array_split(steps, 4)
    return Trajectory(t_s, x_m, y_m, arc.astype(np.intp), handover_s, energy_j)


def _checksum(key: bytes, result: bytes, fault: str) -> int:
    return zlib.crc32(key + result + fault.encode())
