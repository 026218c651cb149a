"""Tables as files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

from ridership.runtime.spreadsheet import escape_formula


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
    return escape_formula(cell) if isinstance(cell, str) else cell
