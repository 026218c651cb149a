"""The settings of the run and the checks of each model, for a reader who knows statistics."""

from typing import Any

import pandas as pd

from ridership.analysis.breaks.findings import Breaks
from ridership.analysis.decomposition.findings import Decomposition
from ridership.analysis.findings import Run
from ridership.analysis.forecasting.findings import Forecast
from ridership.analysis.regimes.findings import Regimes
from ridership.data import words
from ridership.report import palette, plots
from ridership.report.blocks import Block, Chart, Fold, Items, Row, Section, Table, Text, part_of, plain_table
from ridership.report.subject import without_folders
from ridership.runtime.messages import listed

_MOST_ROWS = 12
_CRITERIA = {
    "slope_heuristic": ("Slope heuristic", palette.MODEL, 2.5, "solid"),
    "held_out": ("Held-out stations", palette.INK, 1.5, "solid"),
    "bic": ("BIC", palette.MUTED, 1.5, "dash"),
    "icl": ("ICL", palette.MUTED, 1.5, "dot"),
}


def section(run: Run) -> Section:
    """A closed fold for the settings and one for each model."""
    blocks: list[Block] = [
        Text(
            f"Made by ridership {run.version} with the command {run.command}. run.json has the full record."
        ),
        Fold("Inputs, options and tables", _settings(run)),
    ]
    if regimes := run.get(Regimes):
        blocks.append(Fold("Groups: the regression mixture and its size", _regimes(regimes)))
    if decomposition := run.get(Decomposition):
        blocks.append(Fold("Events: the structural model", _decomposition(decomposition)))
    if breaks := run.get(Breaks):
        blocks.append(Fold("Breaks: the switching regression and its size", _breaks(breaks)))
    if forecast := run.get(Forecast):
        errors = plain_table(
            "Error on held-out counts",
            forecast.validation[forecast.validation["step"].isin({1, forecast.horizon})],
        )
        blocks.append(Fold("Forecast: the model", [Text(f"{forecast.model}: {forecast.method}"), errors]))
    return Section("settings", "Settings", "Settings and diagnostics", blocks)


def _settings(run: Run) -> list[Block]:
    files = [
        [without_folders(file["path"], run), str(file["sha256"])[:12], f"{file['bytes']:,}"]
        for file in run.inputs
    ]
    spelled = {name: without_folders(_spelled(value), run) for name, value in run.options.items()}
    options = [[name, text] for name, text in spelled.items() if text]
    tables = [[name, f"{len(frame):,}"] for found in run.findings for name, frame in found.tables().items()]
    pair = [
        Table("Options", [], options, labels=2),
        Table("Tables beside this report", ["File", "Rows"], tables),
    ]
    return [*([Table("Inputs", ["File", "SHA-256", "Bytes"], files, labels=2)] if files else []), Row(pair)]


def _spelled(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {text}" for name, item in value.items() if (text := _spelled(item)))
    if isinstance(value, list | tuple):
        return listed([_spelled(item) for item in value], _MOST_ROWS)
    if isinstance(value, float):
        return words.number(value, 8)
    return "" if value is None else str(value)


def _regimes(found: Regimes) -> list[Block]:
    model = [
        [name.replace("_", " "), text] for name, value in found.model.items() if (text := _spelled(value))
    ]
    blocks: list[Block] = [Text("A regression mixture with time segments, after Moreau et al. (2023).")]
    if found.sizes is not None:
        charts = [_sizes(rows, str(varied)) for varied, rows in found.sizes.groupby("varied")]
        caption = (
            "Each criterion is drawn as its distance below its own best value: 0 marks the size it prefers."
        )
        blocks.append(Row(charts, len(charts), "Choosing the size", caption))
        blocks.append(plain_table("Sizes tried", found.sizes.set_index("varied").reset_index()))
    segments = found.regimes[["cluster", "segment", "start", "end", "variance", "growth"]]
    dated = segments.assign(**{end: segments[end].dt.strftime("%Y-%m-%d") for end in ("start", "end")})
    caption = "Variances are of log10 residuals; growth is a factor a year. Tests are in regime_tests.csv."
    return [*blocks, plain_table("Segments", dated, caption), Table("The fitted model", [], model, labels=2)]


def _sizes(rows: pd.DataFrame, varied: str) -> Chart:
    rows = rows.sort_values(varied)
    traces = [
        plots.line(
            rows[varied], rows[column] - rows[column].max(), *look, mode="lines+markers", marker={"size": 4}
        )
        for column, look in _CRITERIA.items()
        if rows[column].notna().any()
    ]
    traces.append(plots.rules(*plots.uprights(rows.loc[rows["chosen"], varied]), "Chosen", palette.LOSS))
    x, y = plots.axis(f"Number of {varied}", dtick=1), plots.axis("Log-likelihood below the best")
    return Chart("", plots.figure(traces, x, y), height=260)


def _decomposition(found: Decomposition) -> list[Block]:
    fitted = found.fits[found.fits["fitted"].astype(bool)]
    text = f"A structural time series model a station, after de Nailly et al. (2022): {len(fitted):,} of "
    text += f"{len(found.fits):,} were fitted, and {int(fitted['converged'].sum()):,} converged."
    columns = ["name", "residual_sd", "autocorrelation", "level_sd", "level_shifts", "anomalies"]
    noisiest = fitted.nlargest(_MOST_ROWS, "residual_sd")[columns]
    caption = part_of(len(noisiest), len(fitted), "decomposition_fits.csv")
    blocks: list[Block] = [
        Text(text),
        Items(found.notes),
        plain_table("The noisiest stations", noisiest, caption),
    ]
    if found.calibration is not None:
        blocks.append(plain_table("Models compared on the network's total", found.calibration))
    return blocks


def _breaks(found: Breaks) -> list[Block]:
    text = f"Switching regression after Lu and Chang (2022), by the method {found.method}."
    tried = found.selection
    columns = [
        "segments",
        "rss",
        "mse",
        "minus_2_log_likelihood",
        "generalised_bic",
        "autocorrelation",
        "criterion",
    ]
    caption = "The criterion is the BIC that allows for autocorrelation. Changes are in break_selection.csv."
    table = plain_table(
        f"Segments tried on {words.shortened(found.main)}", tried[[*columns, "chosen"]], caption
    )
    return [Text(text), table]
