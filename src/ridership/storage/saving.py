"""A run to a folder: the report, the tables, the record, and an archive of all that loading needs."""

import io
import json
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, fields
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ridership.analysis.findings import Findings, Run
from ridership.analysis.forecasting.findings import Forecast
from ridership.analysis.summary.findings import Summary
from ridership.data.panel import Panel
from ridership.fit.saved import Fit
from ridership.network.context import Context
from ridership.report.language import language_of, speaking
from ridership.report.outputs import run_tables, with_opening
from ridership.report.page import render_brief, render_page
from ridership.report.workbook import workbook_writer
from ridership.runtime.arrays import Array
from ridership.runtime.message import Message
from ridership.storage.folder import replace_run
from ridership.storage.layout import (
    ARCHIVE,
    BRIEF,
    CONTEXT_FRAMES,
    CONTEXT_VALUES,
    FORMAT,
    MANIFEST,
    MESSAGE,
    RECORD,
    REPORT,
    WORKBOOK,
)
from ridership.storage.record import checksum
from ridership.storage.tables import table_writer, to_archive

Json = dict[str, Any]
Members = dict[str, Array | pa.Table]  # Of the archive, by name.


def save_run(run: Run, folder: Path) -> Path:
    """Replace the folder's run by this one, and return the report's path."""
    run = with_opening(run)
    record = _record(run)

    def write(staging: Path) -> None:
        # Writing, compressing and hashing release the GIL, so they go on while the page is drawn.
        with ThreadPoolExecutor(1) as thread, speaking(language_of(run)):
            writing = [thread.submit(writer) for writer in _writers(run, record, staging)]
            summing = thread.submit(lambda: {path.name: checksum(path) for path in staging.iterdir()})
            pages = {REPORT: render_page(run)} | ({BRIEF: render_brief(run)} if run.get(Summary) else {})
            for written in writing:
                written.result()
        outputs = summing.result()
        for name, page in pages.items():
            (staging / name).write_bytes(page.encode())
            outputs[name] = checksum(staging / name)
        outputs = dict(sorted(outputs.items()))
        (staging / RECORD).write_bytes(_json({**record, "outputs": outputs}, messages=str))

    replace_run(folder, write, inputs=[Path(described["path"]) for described in run.inputs])
    return folder / REPORT


def _writers(run: Run, record: Json, staging: Path) -> Iterator[Callable[[], None]]:
    """What writes each file but the page, in order. None holds a frame, which threads cannot share."""
    for filename, frame in run_tables(run).items():
        yield table_writer(frame, staging / filename)
    members: Members = {}
    yield partial(_write_archive, {**record, **_contents(run, members)}, members, staging)
    if run.get(Summary) or run.get(Forecast):
        yield workbook_writer(run, staging / WORKBOOK)


def _record(run: Run) -> Json:
    names = ("version", "command", "options", "inputs", "warnings", "skipped")
    return {"format": FORMAT, **{name: getattr(run, name) for name in names}}


def _contents(run: Run, members: Members) -> Json:
    return {
        "panel": None if run.panel is None else _panel(run.panel, members),
        "context": _context(run.context, members),
        "findings": {found.part: _findings(found, members) for found in run.findings},
        "fit": run.fit and _fit(run.fit, members),
        "presentation": asdict(run.presentation),
        "opening": run.opening,
        "translated_opening": run.translated_opening,
        "tables": {name: _frame(members, Path(name).stem, frame) for name, frame in run.saved_tables.items()},
    }


def _panel(panel: Panel, members: Members) -> Json:
    return {
        "counts": _array(members, "panel/counts", panel.counts),
        "stations": panel.stations,
        "names": panel.names,
        "start": panel.times[0],
        "freq": panel.freq,
        "provenance": panel.provenance.to_json(),
    }


def _context(context: Context, members: Members) -> Json:
    return {
        **{name: getattr(context, name) for name in CONTEXT_VALUES},
        **{name: _frame(members, f"context/{name}", getattr(context, name)) for name in CONTEXT_FRAMES},
        "covariates": [
            _frame(members, f"context/covariates/{i}", f) for i, f in enumerate(context.covariates)
        ],
    }


def _fit(fit: Fit, members: Members) -> Json:
    expected = None if fit.expected is None else _array(members, "fit/expected", fit.expected)
    return {"changes": _frame(members, "fit/changes", fit.changes), "expected": expected}


def _findings(found: Findings, members: Members) -> Json:
    saved: Json = {"parameters": {}, "frames": {}, "files": {}, "values": {}}
    for i, (name, array) in enumerate(found.parameters.items()):
        saved["parameters"][name] = _array(members, f"{found.part}/parameters/{i}", array)
    for field in fields(found):
        value, filename = getattr(found, field.name), field.metadata.get("filename", "")
        if not isinstance(value, pd.DataFrame):
            if field.name != "parameters":
                saved["values"][field.name] = value
        elif filename.endswith(".parquet"):  # Exact already, and too large to keep twice.
            saved["files"][field.name] = {"name": filename}
        else:
            saved["frames"][field.name] = _frame(members, f"{found.part}/{field.name}", value)
    return saved


def _array(members: Members, stem: str, array: Array) -> str:
    members[name := f"{stem}.npy"] = array
    return name


def _frame(members: Members, stem: str, frame: pd.DataFrame) -> str:
    members[name := f"{stem}.parquet"] = to_archive(frame)
    return name


def _write_archive(manifest: Json, members: Members, staging: Path) -> None:
    """Write the members, and the manifest with the checksums of the tables that it points to."""
    for saved in manifest["findings"].values():
        for file in saved["files"].values():
            file["sha256"] = checksum(staging / file["name"])
    with ZipFile(staging / ARCHIVE, "w") as archive:
        for name, member in members.items():
            buffer = io.BytesIO()
            if isinstance(member, pa.Table):
                pq.write_table(member, buffer, compression="zstd")
                _put(archive, name, buffer.getvalue(), ZIP_STORED)
            else:
                np.save(buffer, member, allow_pickle=False)
                # Fitted numbers in single precision hardly shrink.
                _put(
                    archive,
                    name,
                    buffer.getvalue(),
                    ZIP_STORED if member.dtype == np.float32 else ZIP_DEFLATED,
                )
        _put(archive, MANIFEST, _json(manifest, messages=lambda message: {MESSAGE: message.to_json()}))


def _put(archive: ZipFile, name: str, content: bytes, compression: int = ZIP_DEFLATED) -> None:
    # ZipInfo's fixed date makes the same run give the same bytes.
    archive.writestr(ZipInfo(name), content, compression, compresslevel=1)


def _json(value: Json, messages: Callable[[Message], object]) -> bytes:
    text = json.dumps(value, indent=2, ensure_ascii=False, default=partial(_plain, messages))
    return f"{text}\n".encode(errors="backslashreplace")


def _plain(messages: Callable[[Message], object], value: object) -> object:
    if isinstance(value, Message):
        return messages(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a {type(value).__name__} cannot be saved")
