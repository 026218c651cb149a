"""A run to a folder: the report, the tables, the record, and an archive of all that loading needs."""

import io
import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, fields
from datetime import date
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import numpy as np
import pandas as pd

from ridership.analysis.findings import Findings, Run
from ridership.analysis.summary.findings import Summary
from ridership.data.panel import Panel
from ridership.network.context import Context
from ridership.report import render_page, run_tables
from ridership.report.workbook import write_workbook
from ridership.runtime.arrays import Array
from ridership.storage.folder import replace_run
from ridership.storage.layout import (
    ARCHIVE,
    CONTEXT_FRAMES,
    CONTEXT_VALUES,
    FORMAT,
    MANIFEST,
    RECORD,
    REPORT,
    WORKBOOK,
)
from ridership.storage.record import checksum
from ridership.storage.tables import write_table

Json = dict[str, Any]


def save_run(run: Run, folder: Path) -> Path:
    """Replace the folder's run by this one, and return the report's path."""

    tables, record = run_tables(run), _record(run)

    def write_tables(staging: Path) -> None:
        for filename, frame in tables.items():
            write_table(frame, staging / filename)
        with ZipFile(staging / ARCHIVE, "w") as archive:
            _put(archive, MANIFEST, _json({**record, **_contents(run, archive, staging)}))

    def write(staging: Path) -> None:
        # Writing and compressing release the GIL, so they go on while the page is drawn.
        with ThreadPoolExecutor(2) as writers:
            writing = [writers.submit(write_tables, staging)]
            if summary := run.get(Summary):
                writing.append(writers.submit(write_workbook, run, summary, staging / WORKBOOK))
            (staging / REPORT).write_bytes(render_page(run).encode())
            for written in writing:
                written.result()
        outputs = {path.name: checksum(path) for path in sorted(staging.iterdir())}
        (staging / RECORD).write_bytes(_json({**record, "outputs": outputs}))

    replace_run(folder, write, inputs=[Path(described["path"]) for described in run.inputs])
    return folder / REPORT


def _record(run: Run) -> Json:
    names = ("version", "command", "options", "inputs", "warnings", "skipped")
    return {"format": FORMAT, **{name: getattr(run, name) for name in names}}


def _contents(run: Run, archive: ZipFile, staging: Path) -> Json:
    return {
        "panel": None if run.panel is None else _panel(run.panel, archive),
        "context": _context(run.context, archive),
        "findings": {found.part: _findings(found, archive, staging) for found in run.findings},
    }


def _panel(panel: Panel, archive: ZipFile) -> Json:
    return {
        "counts": _array(archive, "panel/counts", panel.counts),
        "stations": panel.stations,
        "names": panel.names,
        "start": panel.times[0],
        "freq": panel.freq,
        "provenance": asdict(panel.provenance),
    }


def _context(context: Context, archive: ZipFile) -> Json:
    return {
        **{name: getattr(context, name) for name in CONTEXT_VALUES},
        **{name: _frame(archive, f"context/{name}", getattr(context, name)) for name in CONTEXT_FRAMES},
        "covariates": [
            _frame(archive, f"context/covariates/{i}", f) for i, f in enumerate(context.covariates)
        ],
    }


def _findings(found: Findings, archive: ZipFile, staging: Path) -> Json:
    saved: Json = {"parameters": {}, "frames": {}, "files": {}, "values": {}}
    for i, (name, array) in enumerate(found.parameters.items()):
        saved["parameters"][name] = _array(archive, f"{found.part}/parameters/{i}", array)
    for field in fields(found):
        value, filename = getattr(found, field.name), field.metadata.get("filename", "")
        if not isinstance(value, pd.DataFrame):
            if field.name != "parameters":
                saved["values"][field.name] = value
        elif filename.endswith(".parquet"):  # Exact already, and too large to keep twice.
            saved["files"][field.name] = {"name": filename, "sha256": checksum(staging / filename)}
        else:
            saved["frames"][field.name] = _frame(archive, f"{found.part}/{field.name}", value)
    return saved


def _array(archive: ZipFile, stem: str, array: Array) -> str:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return _put(archive, f"{stem}.npy", buffer.getvalue())


def _frame(archive: ZipFile, stem: str, frame: pd.DataFrame) -> str:
    return _put(archive, f"{stem}.parquet", frame.to_parquet(compression="zstd"), ZIP_STORED)


def _put(archive: ZipFile, name: str, content: bytes, compression: int = ZIP_DEFLATED) -> str:
    # ZipInfo's fixed date makes the same run give the same bytes.
    archive.writestr(ZipInfo(name), content, compression, compresslevel=1)
    return name


def _json(value: Json) -> bytes:
    text = json.dumps(value, indent=2, ensure_ascii=False, default=_plain)
    return f"{text}\n".encode(errors="backslashreplace")


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a {type(value).__name__} cannot be saved")
