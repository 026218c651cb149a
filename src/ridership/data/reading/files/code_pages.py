"""Guessing the code page of text that is not Unicode."""

import re

from ridership.data.reading import vocabulary
from ridership.data.reading.log import Log
from ridership.runtime.errors import InputError

# For each East Asian code page, the byte pairs of its everyday characters; the narrowest comes first.
_EVERYDAY = {
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]|\xa8[\xa1-\xba]",  # With accented Latin letters.
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "euc_jp": rb"[\xa1\xa3-\xa5\xb0-\xcf][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}
_WESTERN_LETTERS = set("àáâãäçèéêëìíîïñòóôõöùúûüßœåæø’°ºª–\xa0")
_INNER_CAPITAL = re.compile(r"(?<=[A-Za-z])[À-Ý](?=[a-z])")
# These 16 letters make up over 80% of Russian text, and half of the alphabet.
_COMMON_CYRILLIC = "оеаинтсрвлкмдпуя"
# Two Chinese characters are four bytes, which can spell a Russian word by chance.
_MIN_CYRILLIC_LETTERS = 5
# The share of plain syllables is over 0.9 in Korean names, and under 0.5 in Chinese read as Korean.
_MIN_PLAIN_SYLLABLES = 0.7
_HEADER_WORDS = 20
_COLUMN_WORDS = (
    vocabulary.STATION
    | vocabulary.TIME
    | vocabulary.COUNT
    | vocabulary.ENTRIES
    | vocabulary.NAME
    | vocabulary.ID
)


def decoded(block: bytes, encoding: str) -> str | None:
    """The text, or None if the bytes are not valid in this encoding."""
    try:
        return block.decode(encoding)
    except UnicodeError:
        return None


def guess_code_page(block: bytes, log: Log) -> str:
    """Guess from the words that are not ASCII, and show the user one of them."""
    start = next(re.finditer(rb"[\x80-\xff]", block)).start()
    window = block[block.rfind(b"\n", 0, start) + 1 :][:500_000]
    words = [w for w in dict.fromkeys(re.findall(rb"[@-\xff]+", window)) if not w.isascii()]
    sample = b" ".join(words[:-1] if len(window) == 500_000 and len(words) > 1 else words)
    if sum(decoded(word, "utf-8") is not None for word in words) >= len(words) / 2:
        stray = next((word for word in words if decoded(word, "utf-8") is None), words[-1])
        raise InputError(
            f"The text is UTF-8 but for a few words, such as {stray.decode('cp1252', 'replace')!r}. "
            "Correct them, or name its encoding with --encoding."
        )
    encoding = _western(sample) or _other_script(sample, block) or _by_library(sample)
    if encoding is None:
        raise InputError("The text is in an unknown encoding. Name it with --encoding, or save it as UTF-8.")
    example = words[0].decode(encoding, "replace")
    log.warn(f"Text that is not UTF-8 was read as {encoding}. If {example!r} looks wrong, give --encoding.")
    return encoding


def _western(sample: bytes) -> str | None:
    """In Latin scripts accents stand singly among plain letters; other scripts come in runs."""
    accents = bytes(byte for byte in sample if byte > 127)
    runs = re.findall(rb"[\x80-\xff]+", sample)
    alone = all(
        len(word) == 1 or len(re.findall(rb"[A-Za-z]", word)) > len(word) / 2 for word in sample.split()
    )
    if not alone and (len(accents) > 1.3 * len(runs) or len(accents) > 0.4 * len(sample.replace(b" ", b""))):
        return None
    fits = {
        name: sum(letter.lower() in _WESTERN_LETTERS for letter in _INNER_CAPITAL.sub("", text))
        / len(accents)
        for name in ("cp1252", "cp850", "mac_roman")
        if (text := decoded(sample, name))
    }
    best = "cp1252" if fits.get("cp1252", 0) >= 0.8 else max(fits, key=fits.__getitem__)
    return best if fits[best] >= 0.8 else None


def _other_script(sample: bytes, block: bytes) -> str | None:
    """The same bytes can be Russian, Korean and Chinese. A known column name decides, or else the letters."""
    likely = [*_cyrillic(sample), *_east_asian(sample)]
    likely = [name for name in likely if decoded(block, name) is not None]
    header = sample.split()[:_HEADER_WORDS]

    def known_words(name: str) -> int:
        # One syllable can be a word by chance.
        texts = (word.decode(name, "replace") for word in header)
        return sum(len(text) > 1 and _COLUMN_WORDS.make_up(text) for text in texts)

    return max(likely, key=known_words, default=None)


def _cyrillic(sample: bytes) -> list[str]:
    """The code pages under which the words have the letters, vowels and capitals of Russian words."""
    fits = {}
    for name in ("cp1251", "koi8_r", "cp866"):
        text = sample.decode(name, "replace")
        found = re.findall(r"[\u0400-\u045f\u0490\u0491]+", text)
        letters = "".join(found).lower()
        if len(letters) < _MIN_CYRILLIC_LETTERS or len(letters) < 0.9 * len(
            re.findall(r"[^\0-\x7f№«»–]", text)
        ):
            continue
        wordlike = sum(
            len(word)
            for word in found
            if word.islower() or word.istitle() or word.isupper()
            if len(word) < 4 or not re.search("^[ьъы]|[^аеёиоуыэюяіїє]{5}|[аеиоуыэ]{3}", word.lower())
        )
        vowels = sum(map(letters.count, "аеёиоуыэюяіїє")) / len(letters)
        common = sum(map(letters.count, _COMMON_CYRILLIC)) / len(letters)
        if wordlike >= 0.85 * len(letters) and 0.28 <= vowels <= 0.6 and common >= 0.65:
            fits[name] = common
    return sorted(fits, key=lambda name: -fits[name])


def _east_asian(sample: bytes) -> list[str]:
    """The code pages under which most characters are everyday ones, the likeliest first."""
    pairs = re.findall(rb"[\x81-\xfe].", sample, re.DOTALL)
    fits = {
        name: sum(re.fullmatch(everyday, pair) is not None for pair in pairs) / max(len(pairs), 1)
        for name, everyday in _EVERYDAY.items()
    }
    ranked = sorted((name for name in fits if fits[name] >= 0.8), key=lambda name: -min(fits[name], 0.97))
    syllables = re.findall("[가-힣]", sample.decode("cp949", "replace"))
    if sum(map(_is_plain_syllable, syllables)) < _MIN_PLAIN_SYLLABLES * len(syllables):
        ranked.sort(key=lambda name: name == "cp949")
    return ranked


def _is_plain_syllable(syllable: str) -> bool:
    """Whether a Hangul syllable has no tense consonant, rare vowel or rare final consonant."""
    initial, rest = divmod(ord(syllable) - ord("가"), 21 * 28)
    vowel, final = divmod(rest, 28)
    tense, rare_vowels, usual_finals = (1, 4, 8, 10, 13), (3, 10, 15), (0, 1, 4, 8, 16, 17, 21)
    return initial not in tense and vowel not in rare_vowels and final in usual_finals


def _by_library(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    pages = [*(f"cp125{n}" for n in (2, 0, 1, 3, 4, 5, 6, 7)), "cp874", *_EVERYDAY]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252" if decoded(sample, "cp1252") else None
