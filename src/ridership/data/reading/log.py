"""What reading chose, merged and left out, and how it refuses."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, SupportsInt

from ridership.runtime.errors import InputError
from ridership.runtime.message import Message
from ridership.runtime.messages import listed

_Count = SupportsInt | None
_FLAGS = {"start": "--from", "end": "--to"}
# The values of these options are the user's own text, which a shell may need in quotes.
_FREE_TEXT = ("station", "time", "count", "select", "where", "decimal", "sheet")


class _WithCause(InputError):
    """A refusal whose `cause` can be told with another remedy."""

    def __init__(self, cause: str, remedy: str = "", **settled_by: Any) -> None:
        super().__init__(f"{cause} {remedy}".strip(), **settled_by)
        self.cause = cause


class NotCounts(_WithCause):
    """No table of counts. Such a file or sheet in a folder, archive or workbook is passed over."""


class NegativeValue(_WithCause):
    """A cell under zero."""


class Log:
    """Notes and warnings, each said once however many files or batches give rise to it.

    A `count` adds to that of the same message so far, and zero says nothing. Three `examples` are kept.
    """

    def __init__(self) -> None:
        self.why_empty: InputError | None = None  # The refusal, should no table give any counts.
        self._notes: dict[Message, Message] = {}
        self._warnings: dict[Message, Message] = {}

    def note(self, code: str, count: _Count = None, examples: Iterable[str] = (), **values: Any) -> None:
        """Record a choice."""
        _add(self._notes, Message(code, **values), count, examples)

    def warn(self, code: str, count: _Count = None, examples: Iterable[str] = (), **values: Any) -> None:
        """Record what the user must know."""
        _add(self._warnings, Message(code, **values), count, examples)

    def pass_over(self, file: str, reason: NotCounts) -> None:
        """Tell of a file or sheet that turned up beside the counts."""
        self.why_empty = self.why_empty or reason
        self.warn("passed_over", file=file, cause=reason.cause)

    def messages(self, serious: bool) -> tuple[Message, ...]:
        """The warnings if `serious`, or else the notes."""
        return tuple((self._warnings if serious else self._notes).values())


def _add(said: dict[Message, Message], key: Message, count: _Count, examples: Iterable[str]) -> None:
    if count is None:
        said[key] = key
    elif int(count):
        before = said.get(key, key).values
        shown = list(dict.fromkeys([*before.get("examples", ()), *examples]))[:3]
        said[key] = Message(key.code, count=before.get("count", 0) + int(count), examples=shown, **key.values)


def quoted(texts: Iterable[object], most: int = 6) -> str:
    """`'a', 'b' and 4 more`, with long texts cut short."""
    return listed([repr(text if len(text) <= 60 else text[:57] + "...") for text in map(str, texts)], most)


def typed(texts: Iterable[object], most: int = 12) -> str:
    """Values as they must be typed after a flag. cmd.exe knows only double quotes."""
    return listed(['"' + str(text).replace('"', '\\"') + '"' for text in texts], most)


def flag(option: str, value: object = None) -> str:
    """An argument of `read` as it is typed: `--freq D`, or `--count "a" --count "b"`."""
    name = _FLAGS.get(option, f"--{option.replace('_', '-')}")
    if isinstance(value, list):
        each = [flag(option, item) for item in value]
        return " ".join(each) if len(each) <= 12 else f"{name} for each of {typed(value, 3)}"
    bare = (option not in _FREE_TEXT and " " not in str(value)) or value == "rows"
    return name if value is None else f"{name} {value if bare else typed([value])}"


def ask(cause: str, option: str, choices: Iterable[object]) -> InputError:
    """The refusal that one of some values of an option settles."""
    choices = list(choices)
    if len(choices) > 2 and not any(isinstance(choice, list) or choice == "rows" for choice in choices):
        remedy = f"{flag(option)} one of {(typed if option in _FREE_TEXT else listed)(choices, 20)}"
    else:
        remedy = " or ".join(flag(option, choice) for choice in choices[:4])
    return InputError(f"{cause} Give {remedy}.", option=option, choices=choices)


def mixture_error(column: str, values: Sequence[str], riders: Sequence[str]) -> InputError:
    """The refusal of a column whose values are different things, of which some may be the `riders`."""
    each = [f"{column}={value}" for value in riders or values]
    cause = f"The column {column!r} mixes {quoted(values)}, which should not be added up."
    return ask(cause, "where", [each, *each] if len(riders) > 1 else each)


@contextmanager
def about(label: str) -> Iterator[None]:
    """Start the message of a block's refusal with the file that it is about."""
    try:
        yield
    except InputError as error:
        if not str(error).startswith(label):
            error.args = (f"{label}: {error}",)
        raise
