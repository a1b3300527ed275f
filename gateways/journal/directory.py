"""The data directory: its lock, its identity and its files."""

import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from gateways.journal.records import FORMAT
from gateways.journal.syncing import sync_file, sync_folder
from gateways.support.errors import UserError


class Version(msgspec.Struct):
    """The one field that every format's identity file has."""

    format: int


class Identity(Version):
    id: str  # starts the ClOrdID of each child, so that a fresh directory never reuses one at a venue


def numbered(folder: Path, suffix: str) -> list[tuple[int, Path]]:
    """The files that are named after a journal position, oldest first."""
    return sorted((int(path.stem), path) for path in folder.glob(f"*{suffix}") if path.stem.isdecimal())


def write_whole(path: Path, data: bytes) -> None:
    """After a crash the file is either complete or absent. Only its owner may read it."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            file.write(data)
            file.flush()
            sync_file(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)  # on a full disk, the journal needs the room
    sync_folder(path.parent)


class DataDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.journal = path / "journal"
        self.snapshots = path / "snapshots"
        self.marks = path / "marks"
        self._lock = -1

    def claim(self) -> None:
        """Create it if need be, and keep every other server out until `release` or the end of this process."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path / "lock", os.O_RDWR | os.O_CREAT, 0o644)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            os.ftruncate(self._lock, 0)
            os.write(self._lock, str(os.getpid()).encode())
            if not (self.path / "format.json").exists():
                if numbered(self.journal, ".log"):
                    raise UserError(f"{self.path} has a journal but no format.json: restore that file from a copy")
                identity = Identity(FORMAT, secrets.token_hex(3).upper())
                write_whole(self.path / "format.json", msgspec.json.encode(identity))
            self.identity()
            for folder in (self.journal, self.snapshots, self.marks):
                folder.mkdir(exist_ok=True)
            sync_folder(self.path)
            for draft in self.path.glob("*/*.part"):
                draft.unlink(missing_ok=True)
        except BlockingIOError:
            holder = os.read(self._lock, 20).decode("ascii", "replace")
            self.release()
            raise UserError(
                f"the data directory {self.path} is in use by another server (process {holder}): "
                "stop it, or choose another with --data-dir"
            ) from None
        except OSError as error:
            self.release()
            raise UserError(f"cannot use the data directory {self.path}: {error.strerror}") from None
        except UserError:
            self.release()
            raise

    def upgrade(self) -> None:
        """Call it before the first commit, and once the journal has been read: earlier releases then keep out."""
        identity = self.identity()
        if identity.format < FORMAT:
            write_whole(self.path / "format.json", msgspec.json.encode(Identity(FORMAT, identity.id)))

    @contextmanager
    def explaining(self, doing: str) -> Iterator[None]:
        """Turn an OSError into a UserError: the operator must fix a disk failure, and needs no traceback."""
        try:
            yield
        except OSError as error:
            raise UserError(f"cannot {doing} in {self.path}: {error.strerror}") from None

    def release(self) -> None:
        if self._lock >= 0:
            os.close(self._lock)
            self._lock = -1

    def identity(self) -> Identity:
        path = self.path / "format.json"
        try:
            text = path.read_bytes()
            version = msgspec.json.decode(text, type=Version).format
            if version <= FORMAT:
                return msgspec.json.decode(text, type=Identity)
        except FileNotFoundError:
            raise UserError(f"{self.path} holds no journal: no server has run there") from None
        except msgspec.DecodeError as error:
            raise UserError(f"{path} is damaged: {error}") from None
        raise UserError(f"{self.path} is in format {version}, and this Roundlot reads up to {FORMAT}: upgrade Roundlot")
