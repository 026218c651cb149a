"""What Windows does to a file that Excel has open: it can be read, but not written, moved or deleted."""

import errno
import io
import os


def hold_open(monkeypatch, path):
    def refusing(function, refuses):
        def call(*args, **kwargs):
            if refuses(*args, **kwargs):
                raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))
            return function(*args, **kwargs)

        return call

    def names_it(*args, **_):
        return str(path) in map(str, args)

    def writes_it(file, mode="r", *_, **__):
        return names_it(file) and set(mode) & set("wax+")

    for name in ("rename", "replace", "unlink", "remove"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name), names_it))
    monkeypatch.setattr(io, "open", refusing(io.open, writes_it))
