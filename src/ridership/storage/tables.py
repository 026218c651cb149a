"""Tables as files that are safe to open in a spreadsheet."""

import re
from pathlib import Path

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"-\d+(\.\d+)?")


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write CSV or Parquet, by the path's suffix."""
    if path.suffix == ".parquet":
        frame.to_parquet(path, index=False, compression="zstd")
        return
    safe = frame.rename(columns=_as_text)
    for column in safe.select_dtypes(["object", "string", "category"]):
        safe[column] = safe[column].astype(object).map(_as_text)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Without the byte-order mark, Excel reads names in other scripts as a local code page.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
