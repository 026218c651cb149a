"""What reading chose, merged and left out."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import SupportsInt

from ridership.runtime.errors import InputError
from ridership.runtime.messages import listed, plural


class NotCounts(InputError):
    """No table of counts. Such a file or sheet in a folder, archive or workbook is passed over."""


@dataclass
class _Tally:
    serious: bool
    count: int = 0
    examples: list[str] = field(default_factory=list)


class Log:
    """Notes and warnings, each said once however many files or batches give rise to it."""

    def __init__(self) -> None:
        self.why_empty: str | None = None
        self._said: dict[str, bool] = {}
        self._tallies: dict[tuple[str, str, str], _Tally] = {}

    def note(self, sentence: str) -> None:
        """Record a choice."""
        self._said[sentence] = False

    def warn(self, sentence: str) -> None:
        """Record what the user must know."""
        self._said[sentence] = True

    def empty(self, message: str) -> None:
        """Record why a table gave no counts; the first such message is the refusal if none gives any."""
        self.why_empty = self.why_empty or message

    def pass_over(self, reason: NotCounts) -> None:
        """Tell of a file or sheet that turned up beside the counts."""
        self.empty(str(reason))
        self.warn("Passed over " + re.split(r"(?<=\S\S\.) (?=[A-Z])", str(reason))[0])

    def tally(
        self,
        verb: str,
        count: SupportsInt,
        noun: str,
        why: str,
        examples: Iterable[str] = (),
        serious: bool = False,
    ) -> None:
        """Add to a sentence such as `Left out 3 rows with no station`."""
        if int(count):
            tally = self._tallies.setdefault((verb, noun, why), _Tally(serious))
            tally.count += int(count)
            tally.examples = list(dict.fromkeys([*tally.examples, *examples]))[:3]

    def sentences(self, serious: bool) -> list[str]:
        """The warnings if `serious`, or else the notes."""
        found = [sentence for sentence, kind in self._said.items() if kind == serious]
        for (verb, noun, why), tally in self._tallies.items():
            if tally.serious == serious:
                examples = f", such as {quoted(tally.examples)}" if tally.examples else ""
                found.append(f"{verb} {plural(tally.count, noun)} {why}{examples}.")
        return found


def quoted(texts: Iterable[object], most: int = 6) -> str:
    """`'a', 'b' and 4 more`, with long texts cut short."""
    return listed([repr(text if len(text) <= 60 else text[:57] + "...") for text in map(str, texts)], most)


def argument(text: object) -> str:
    """A flag's value as it must be typed. cmd.exe knows only double quotes."""
    return '"' + str(text).replace('"', '\\"') + '"'


def choices(texts: Iterable[object], most: int = 6) -> str:
    """Values that the user may copy after a flag."""
    return listed([argument(text) for text in texts], most)


def repeated_flag(flag: str, texts: Iterable[object]) -> str:
    """`--count "a" --count "b"`."""
    return " ".join(f"{flag} {argument(text)}" for text in texts)


def mixture_error(column: str, values: Iterable[str], example: str, more: str = "") -> InputError:
    """The refusal of a column whose values are different things, such as entries and exits."""
    return InputError(
        f"The column {column!r} mixes {quoted(values)}, which should not be added up. "
        f"Choose with --where {argument(f'{column}={example}')}; repeat it to keep several.{more}"
    )


@contextmanager
def about(label: str) -> Iterator[None]:
    """Start the message of a block's refusal with the file that it is about."""
    try:
        yield
    except InputError as error:
        if not str(error).startswith(label):
            error.args = (f"{label}: {error}",)
        raise
