"""The SQLite database in `state_dir`."""

import fcntl
import json
import logging
import sqlite3
import threading
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from hems.config.home import Config

log = logging.getLogger(__name__)

# Each script leads from one schema version to the next. A released one is never edited.
_MIGRATIONS = (
    """
    CREATE TABLE documents (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE history (
        start INTEGER NOT NULL, key TEXT NOT NULL, seconds INTEGER NOT NULL, value REAL NOT NULL,
        PRIMARY KEY (start, key)
    ) WITHOUT ROWID;
    """,
)
SCHEMA_VERSION = len(_MIGRATIONS)

HistoryRow = tuple[int, str, int, float]
"""The start of a slot, a dotted key, the slot's length in seconds, and the mean over it."""


class Store:
    """A failed read or write is logged and counted, never raised: the home matters more than its records."""

    def __init__(self, config: Config) -> None:
        self.folder = config.path(config.state_dir)
        self.failures = 0
        self.set_aside: Path | None = None
        """Where a corrupt database was moved at this start."""
        self._config, self._path = config, self.folder / "hems.db"
        self._lock = threading.Lock()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._claim = (self.folder / "lock").open("w")
        except OSError as error:
            raise config.error(
                ("state_dir",), f"{self.folder}: {error.strerror}; name a writable folder"
            ) from None
        try:
            fcntl.flock(self._claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._db = self._open_or_replace()
        except BlockingIOError:
            self._claim.close()
            raise config.error(
                ("state_dir",), f"another hems is using {self.folder}; stop that first"
            ) from None
        except BaseException:
            self._claim.close()
            raise

    def _open_or_replace(self) -> sqlite3.Connection:
        try:
            return self._open()
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                text = f"{self._path}: {error}; check the folder's permissions and free space"
                raise self._config.error(("state_dir",), text) from None
            self.set_aside = self._path.with_name(f"hems.corrupt-{time.time_ns()}.db")
            log.error("%s is corrupt (%s); it is set aside as %s", self._path, error, self.set_aside.name)
        for suffix in ("", "-wal", "-shm"):
            if (part := Path(f"{self._path}{suffix}")).exists():
                part.rename(f"{self.set_aside}{suffix}")
        return self._open()

    def _open(self) -> sqlite3.Connection:
        db = sqlite3.connect(self._path, check_same_thread=False)
        try:
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if version > SCHEMA_VERSION:
                text = f"{self._path} has schema {version}, newer than this release knows; upgrade hems"
                raise self._config.error(("state_dir",), text)
            if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                corrupt = sqlite3.DatabaseError(verdict)
                corrupt.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
                raise corrupt
            db.execute("PRAGMA journal_mode = WAL")
            for number, script in enumerate(_MIGRATIONS[version:], version + 1):
                db.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
        except BaseException:
            db.close()
            raise
        return db

    def _read(self, query: str, values: Sequence[object]) -> list[Any]:
        try:
            with self._lock:
                return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            self._failed(error)
            return []

    def _write(self, *statements: tuple[str, Iterable[Sequence[object]]]) -> bool:
        try:
            with self._lock, self._db:
                for statement, rows in statements:
                    self._db.executemany(statement, rows)
        except sqlite3.Error as error:
            self._failed(error)
            return False
        return True

    def _failed(self, error: sqlite3.Error) -> None:
        self.failures += 1
        if self.failures & (self.failures - 1) == 0:  # ever more rarely, as the log may be on the same disk
            log.error("%s: %s (%d failures so far)", self._path, error, self.failures)

    def get(self, key: str) -> Any:
        rows = self._read("SELECT json FROM documents WHERE key = ?", [key])
        try:
            return json.loads(rows[0][0]) if rows else None
        except ValueError:
            log.error("%s: the record '%s' is unreadable", self._path, key)
            return None

    def put(self, key: str, value: Any) -> bool:
        text = json.dumps(value, separators=(",", ":"))
        return self._write(("INSERT OR REPLACE INTO documents VALUES (?, ?)", [(key, text)]))

    def add_history(
        self, rows: Iterable[HistoryRow], keep_rows_from: float, unless_known: Iterable[HistoryRow] = ()
    ) -> bool:
        return self._write(
            ("INSERT OR IGNORE INTO history VALUES (?, ?, ?, ?)", unless_known),
            ("INSERT OR REPLACE INTO history VALUES (?, ?, ?, ?)", rows),
            ("DELETE FROM history WHERE start < ?", [(keep_rows_from,)]),
        )

    def history(self, key: str, start: float, end: float) -> list[HistoryRow]:
        query = "SELECT * FROM history WHERE start >= ? AND start < ? AND key = ? ORDER BY start"
        return self._read(query, [start, end, key])

    def has_history(self, start: float, end: float) -> bool:
        return bool(self._read("SELECT 1 FROM history WHERE start >= ? AND start < ? LIMIT 1", [start, end]))

    def close(self) -> None:
        with self._lock:
            self._db.close()
        self._claim.close()
