"""Small made-up runs, and a way to see that a folder did not change."""

import json
import os

from ridership.storage.layout import ARCHIVE, RECORD
from ridership.storage.record import checksum

OLD = {"a.csv": "old", "b.csv": "old", "ridership.xlsx": "old", ARCHIVE: "old"}
NEW = {"b.csv": "new", "c.csv": "new", "ridership.xlsx": "new", ARCHIVE: "new"}
HEADER = {"format": 1, "version": "0.1.0", "command": "analyze", "options": {}, "inputs": [], "warnings": []}


def writer(files):
    def write(staging):
        staging.mkdir(exist_ok=True)
        for name, text in files.items():
            (staging / name).write_text(text)
        outputs = {name: checksum(staging / name) for name in files}
        (staging / RECORD).write_text(json.dumps({**HEADER, "outputs": outputs}))

    return write


def visible(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*") if path.name != RECORD}


def snapshot(folder):
    """Every entry below a folder, hidden or not, with its content or its link's target."""
    paths = (folder / root / name for root, *names in os.walk(folder) for group in names for name in group)
    return {
        path: path.readlink() if path.is_symlink() else path.is_dir() or path.read_bytes() for path in paths
    }
