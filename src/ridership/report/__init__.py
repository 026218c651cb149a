"""Private. Results to HTML and figures; computes no statistics."""

from ridership.analysis.findings import Run
from ridership.report.figure import main_figure
from ridership.report.outline import cover
from ridership.report.page import render_notebook, render_page
from ridership.report.subject import subject_of

__all__ = ["headlines", "main_figure", "render_notebook", "render_page"]


def headlines(run: Run) -> list[str]:
    """The opening findings in plain sentences, each on one line."""
    # Windows' cp1252 has no minus sign, and `print` would fail on it.
    return [str(headline).replace("−", "-") for headline in cover(run, subject_of(run)).headlines]
