"""Flushing on macOS, whose calls are stood in for."""

import errno
import fcntl
import os
import sys

import pytest

from almflow.warehouse import durable


@pytest.mark.parametrize(
    ("failure", "expected"), [(None, ["full"]), (errno.ENOTSUP, ["full", "fsync"]), (errno.EIO, ["full", "raised"])]
)
def test_macos_flushes_the_drives_cache_where_the_file_system_can(tmp_path, monkeypatch, failure, expected):
    calls = []

    def control(descriptor, command):
        calls.append({51: "full"}[command])
        if failure:
            raise OSError(failure, os.strerror(failure))

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        patch.setattr(fcntl, "fcntl", control)
        patch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
        try:
            durable.sync(tmp_path)
        except OSError:
            calls.append("raised")
    assert calls == expected
