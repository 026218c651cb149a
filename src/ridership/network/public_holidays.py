"""Public holidays, weekends and substituted working days, as the `holidays` package gives them."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache

import holidays
import numpy as np
import pandas as pd
from holidays.registry import EntityLoader

from ridership.data.reading.values.text import folded
from ridership.runtime.errors import InputError
from ridership.runtime.message import Message
from ridership.runtime.messages import listed, warn

# Days that nearly everyone takes, though the law does not make them public holidays: the category, and names
# if not all.
_CUSTOMARY = {
    "BR": ("optional", ("Carnival", "Corpus Christi")),
    "HK": ("optional", ()),
    "PT": ("optional", ("Carnival",)),
    "TT": ("optional", ("Carnival Monday", "Carnival Tuesday")),
    "UY": ("bank", ("Carnival", "Tourism Week")),
}
_QUALIFIERS = ("observed_estimated_label", "estimated_label", "observed_label", "substituted_label")


def check_region(country: str | None, subdivision: str | None) -> None:
    """Refuse a country or subdivision that has no holiday calendar."""
    if country is None:
        if subdivision is not None:
            raise _which_country("--subdivision needs --country, as in --country US --subdivision IL.")
        return
    # Listing every country's subdivisions would import them all.
    if country not in EntityLoader.get_country_codes():
        raise _which_country(
            f"No holidays are known for {country!r}. Give --country an ISO code: US, FR, KR..."
        )
    try:
        holidays.country_holidays(country, subdiv=subdivision)
    except NotImplementedError:
        known = holidays.list_supported_countries()[country]
        remedy = f"Choose from {listed(known, 60)}" if known else "Leave --subdivision out"
        raise InputError(
            f"{country} has no subdivision {subdivision!r}. {remedy}.", option="subdivision", choices=known
        ) from None


def _which_country(message: str) -> InputError:
    return InputError(
        message, option="country", choices=holidays.list_supported_countries(include_aliases=False)
    )


def warn_of_unknown_years(country: str | None, times: pd.DatetimeIndex) -> None:
    """Outside a country's years the package gives no holidays. Forecasts reach the year after the counts."""
    if country is not None:
        known = holidays.country_holidays(country)
        if times[0].year < known.start_year or times[-1].year >= known.end_year:
            warn(Message("holiday_years", country=country, first=known.start_year, last=known.end_year))


def holidays_named(
    texts: Sequence[str], country: str | None, subdivision: str | None, years: range
) -> tuple[str, ...]:
    """The holidays that a user means, by their names or a part that only one has. `none` means none."""
    if country is None:
        raise _which_country("--sunday-holidays needs --country, as in --country US.")
    names = sorted(set(public_days(country, subdivision, years[0], years[-1])["holiday"]) - {""})
    found = []
    for text in (text for text in texts if folded(text) != "none"):
        matches = [name for name in names if folded(name) == folded(text)]
        matches = matches or [name for name in names if folded(text) in folded(name)]
        if len(matches) != 1:
            choices = listed([f'"{name}"' for name in matches or names], 40)
            raise InputError(
                f"--sunday-holidays is {text!r}. Give one of {choices}, and repeat it for more.",
                option="sunday_holidays",
                choices=matches or names,
            )
        found += matches
    return tuple(dict.fromkeys(found))


@lru_cache(maxsize=32)
def regional_holidays(country: str, year: int) -> dict[date, str]:
    """The holidays that half of a country's subdivisions or more keep, and its national calendar lacks."""
    national = _holidays(country, None, [year])
    regions = [_holidays(country, code, [year]) for code in national.subdivisions]
    kept = Counter(day for region in regions for day in region if day not in national)
    days = [day for day in sorted(kept) if 2 * kept[day] >= len(regions) and not national.is_weekend(day)]
    names = (Counter(region[day] for region in regions if day in region) for day in days)
    return {day: own.most_common(1)[0][0] for day, own in zip(days, names, strict=True)}


@lru_cache(maxsize=32)
def public_days(country: str | None, subdivision: str | None, first: int, last: int) -> pd.DataFrame:
    """A row for each date of some years: `holiday` (its name, or ""), `in_lieu`, `weekend` and `working`.

    A holiday has one name, whether it is observed on another day, estimated, or lengthened by days off.
    """
    dates = pd.date_range(f"{first:04}-01-01", f"{last:04}-12-31", unit="us")
    names, in_lieu = np.full(len(dates), "", dtype=object), np.zeros(len(dates), dtype=bool)
    weekend = np.asarray(dates.day_of_week >= 5)
    working = ~weekend
    if country is not None:
        calendar = _holidays(country, subdivision, list(range(first, last + 1)))
        weekend, working = (
            np.array([test(day) for day in dates.date])
            for test in (calendar.is_weekend, calendar.is_working_day)
        )
        for day in calendar:
            if first <= day.year <= last:
                at = (day - dates[0].date()).days
                in_lieu[at], names[at] = _identity(calendar, day)
                names[at] = names[at] or _adjoining(calendar, day)
    columns = {"holiday": names, "in_lieu": in_lieu, "weekend": weekend, "working": working}
    return pd.DataFrame(columns, index=dates)


def translated_names(country: str, subdivision: str | None, language: str) -> dict[str, str]:
    """Holidays' names in a language, by their English ones; empty if the country's calendar lacks it."""
    known = holidays.country_holidays(country, subdivision)
    codes = [code for code in known.supported_languages if code.partition("_")[0] == language]
    if not codes:
        return {}
    years, kinds = range(2000, 2036), known.supported_categories
    english, other = (
        holidays.country_holidays(country, subdivision, years, False, False, language=code, categories=kinds)
        for code in ("en_US", codes[0])
    )
    # Two names of one day are each in their own alphabetical order, and cannot be paired.
    return {english[day]: other[day] for day in english if len(english.get_list(day)) == 1}


def _holidays(country: str, subdivision: str | None, years: list[int]) -> holidays.HolidayBase:
    def of(category: str | None) -> holidays.HolidayBase:
        # A fixed language keeps the names, and so the tables, independent of the user's locale.
        return holidays.country_holidays(
            country, subdivision, years, expand=False, language="en_US", categories=category
        )

    calendar = of(None)
    for category, names in (("de_facto", ()), _CUSTOMARY.get(calendar.country, ("", ()))):
        if category in calendar.supported_categories:
            customary = {day: name for day, name in of(category).items() if name in names or not names}
            calendar.update({day: name for day, name in customary.items() if day not in calendar})
    return calendar


def _identity(calendar: holidays.HolidayBase, day: date) -> tuple[bool, str]:
    """Whether a day stands in for another, and its holiday's plain name: "" for a substituted day off."""
    templates = {label: str(calendar.tr(getattr(calendar, label, "%s"))) for label in _QUALIFIERS}
    found = []
    for name in calendar.get_list(day):
        identity = False, name
        for label, template in templates.items():
            if template != "%s" and (match := re.fullmatch(re.escape(template).replace("%s", "(.+)"), name)):
                identity = label != "estimated_label", "" if label == "substituted_label" else match[1]
                break
        found.append(identity)
    beside = [name for shift in (-1, 1) for name in calendar.get_list(day + timedelta(days=shift))]

    def rank(identity: tuple[bool, str]) -> tuple[object, ...]:
        in_lieu, name = identity
        # Of two holidays on one date, a festival of several days decides how people travel.
        return not name, in_lieu, not any(name in other or other in name for other in beside), name

    return min(found, key=rank)


def _adjoining(calendar: holidays.HolidayBase, day: date) -> str:
    """The nearest holiday, which a substituted day off lengthens."""
    for distance in sorted(range(-7, 8), key=abs):
        other = day + timedelta(days=distance)
        if other in calendar and (name := _identity(calendar, other)[1]):
            return name
    return "Day off"
