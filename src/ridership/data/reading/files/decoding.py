"""From bytes in any common encoding to blocks of whole lines in UTF-8."""

import codecs
from collections.abc import Iterable, Iterator

from ridership.data.reading.files.code_pages import decoded, guess_code_page
from ridership.data.reading.files.streams import Stream
from ridership.data.reading.log import Log, NotCounts
from ridership.runtime.errors import InputError

# Large enough to hold most files whole, and small enough to stream the others.
BLOCK_BYTES = 48 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def text_blocks(stream: Stream, encoding: str | None, log: Log) -> Iterator[bytes]:
    """The text of a stream with `\\n` for line ends. `encoding` is for text that is not Unicode."""
    chunks: Iterable[bytes] = stream.chunks(BLOCK_BYTES)
    if wide := _wide_encoding(stream.head(), encoding):
        chunks = _transcoded(chunks, wide)
    for block in _whole_lines(chunks):
        if b"\0" in block:
            raise NotCounts("It is not text, or it is damaged. Give a CSV, xlsx or Parquet file.")
        block = block.removeprefix(codecs.BOM_UTF8)
        if not block.isascii() and decoded(block, "utf-8") is None:
            encoding = encoding or guess_code_page(block, log)
            if (text := decoded(block, encoding)) is None:
                raise InputError(f"The text is not all in {encoding}. Give the right --encoding.")
            block = text.encode()
        if b"\r" in block:
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield block.rstrip(b"\x1a")


def _wide_encoding(head: bytes, given: str | None) -> str | None:
    """UTF-16 or UTF-32, from the mark or else from the zero bytes beside digits and separators."""
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if given and given.startswith(("utf-16", "utf-32")) and b"\0" in head:
        return given if given[-1] == "e" else f"{given}-le"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _transcoded(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise InputError(f"The {encoding} text is cut short or damaged. Export it again.") from error


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Cut at line ends that are outside quotes. The last chunk is not cut, so a small file is one block."""
    held = b""
    for chunk in chunks:
        if held:
            cut = max(held.rfind(b"\n"), held.rfind(b"\r", 0, -1)) + 1
            if not cut:
                raise NotCounts(
                    "It has no line ends, so it is not a table. Give a CSV, xlsx or Parquet file."
                )
            cut = _outside_quotes(held, cut)
            yield held[:cut]
            chunk = held[cut:] + chunk
        held = chunk
    yield held


def _outside_quotes(block: bytes, cut: int) -> int:
    quotes, position = block.count(b'"', 0, cut), cut
    for _ in range(20):  # A stray quote must not send the search back through the whole block.
        if not quotes % 2:
            return position or cut
        earlier = block.rfind(b"\n", 0, max(position - 1, 0)) + 1
        quotes, position = quotes - block.count(b'"', earlier, position), earlier
    return cut
