"""Syncs on macOS, whose F_FULLFSYNC is played by a patched fcntl."""

import errno
import fcntl
import os
import re
from types import SimpleNamespace

import pytest
from support.documents import ROOT

from gateways.journal.directory import write_whole
from gateways.journal.log import FileLog

F_FULLFSYNC = 51


@pytest.fixture
def mac(monkeypatch):
    """Notes the inode of each sync. `error` is what F_FULLFSYNC fails with."""
    mac = SimpleNamespace(full=[], ordinary=[], error=0)

    def control(descriptor, command):
        assert command == F_FULLFSYNC
        if mac.error:
            raise OSError(mac.error, os.strerror(mac.error))
        mac.full.append(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", F_FULLFSYNC, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: mac.ordinary.append(os.fstat(descriptor).st_ino))
    monkeypatch.delattr(os, "fdatasync", raising=False)
    return mac


def write_everything(folder):
    """Returns the inodes that must have been synced, in order."""
    files = FileLog(folder, fsync=True)
    files.open()
    files.append(b"record")
    files.sync()
    files.close()
    files.open()
    files.abandon()
    write_whole(folder / "whole", b"data")
    return [path.stat().st_ino for path in (folder, *[files.segments[0][1]] * 4, folder / "whole", folder)]


def test_every_file_and_folder_gets_a_full_sync(mac, tmp_path):
    assert (write_everything(tmp_path), []) == (mac.full, mac.ordinary)


@pytest.mark.parametrize("error", ["ENOTSUP", "ENOTTY", "EINVAL"])
def test_a_file_system_without_it_gets_fsync(mac, tmp_path, error):
    mac.error = getattr(errno, error)
    assert write_everything(tmp_path) == mac.ordinary


def test_a_failed_full_sync_is_not_hidden_by_fsync(mac, tmp_path):
    files = FileLog(tmp_path, fsync=True)
    files.open()
    mac.error = errno.EIO
    with pytest.raises(OSError, match="Input/output error"):
        files.append(b"record")
    files.abandon()
    assert (mac.ordinary, files.segments[0][1].read_bytes()) == ([], b"")


def test_no_other_module_syncs_by_itself():
    sources = (ROOT / "gateways").rglob("*.py")
    assert [path.name for path in sources if re.search(r"os\.f(data)?sync", path.read_text())] == ["syncing.py"]
