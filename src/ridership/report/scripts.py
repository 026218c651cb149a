"""What the page's scripts are handed: their words, and data packed until it is needed."""

import base64
import json
import zlib
from typing import Any

from ridership.report import words
from ridership.report.catalogue import _


def phrases() -> dict[str, str]:
    """Every word that a script writes. The script fills the numbered fields."""
    first, second = "{0}", "{1}"
    return {
        "searchTable": _("Search this table"),
        "rows": _("Rows: {shown} of {total}", shown=first, total=second),
        "showAll": _("Show all"),
        "showMore": _("Show more"),
        "showFewer": _("Show fewer"),
        "moreColumns": _("Scroll for more columns"),
        "noMatch": _("Nothing matches."),
        "matches": _("Matches: {total}", total=first),
        "someMatches": _("Matches: {total}. The first {shown} are listed.", total=first, shown=second),
        "savePicture": _("Save as a picture"),
        "saveData": _("Save the data (CSV)"),
        "zoomIn": _("Zoom in"),
        "zoomOut": _("Zoom out"),
        "resetZoom": _("Reset the zoom"),
        "chartKeys": _("Left and right arrows read the chart. Plus and minus zoom, and 0 resets."),
        "mapKeys": _("Left and right arrows choose {a_unit}, and Enter opens it. Plus and minus zoom."),
        "between": words.between(first, second, str),
        "range": _("Range"),
        "estimated": _("Estimate for a gap"),
        "partlyEstimated": _("{line}, with gaps estimated", line=first),
        "shareEstimated": _("{line}, share estimated", line=first),
        "lower": _("{range}, lower end", range=first),
        "upper": _("{range}, upper end", range=first),
        "date": _("Date"),
        "start": _("Start"),
        "end": _("End"),
        "period": _("Period"),
        "series": _("Series"),
        "name": _("Name"),
        "east": _("Kilometres east"),
        "north": _("Kilometres north"),
    }


def pack(value: Any) -> str:
    """JSON, deflated, in base 64."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, check_circular=False)
    # The default settings take longer to set up than to run.
    packer = zlib.compressobj(level=3, wbits=14, memLevel=6)
    return base64.b64encode(packer.compress(text.encode()) + packer.flush()).decode()
