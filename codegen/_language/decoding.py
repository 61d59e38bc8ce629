"""Bytes, as people save them, to a TOML table."""

from __future__ import annotations

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import LimitError
from . import limits
from .source import Source, Spot

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_UTF8 = (
    "this file is not in UTF-8, and this line makes no sense in Windows-1252. Save it as UTF-8."
)
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_PASTED = str.maketrans({"−": "-", "–": "-", "“": '"', "”": '"', "‘": "'", "’": "'"})
_FENCE = re.compile(r"^\s*```\w*\s*$")
_TEXT = re.compile(r"""(?s:"{3}.*?"{3}|'{3}.*?'{3})|"(?:\\.|[^"\\\n])*"|'.*?'|“.*?”|#.*""")
_BARE_KEY = re.compile(r"(^|[{,.])([ \t]*)([^\W\d]\w{0,40})(?=[ \t]*[=\]])")


def read_text(path: Path, most: int = limits.FILE_BYTES) -> tuple[str, bool]:
    """The text, and whether its encoding is only a guess."""
    try:
        if not path.is_file():
            raise OSError(0, "it is not a file")
        with path.open("rb") as file:
            data = file.read(4 * most + 8)
    except OSError as error:
        raise Spot(str(path)).error(f"cannot read it: {error.strerror}.") from None
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            check_size(len(data) // 4, str(path), most)
        else:
            check_size(len(text), str(path), most)
            return text, encoding == "cp1252"
    raise Spot(str(path)).error("this is no text in an encoding that we know. Save it as UTF-8.")


def check_size(characters: int, file: str, most: int = limits.FILE_BYTES) -> None:
    if characters > most:
        raise Spot(file).error(f"the file size is past the limit of {most} characters.", LimitError)


def parse_toml(text: str, file: str, is_guessed: bool = False) -> tuple[dict[str, Any], Source]:
    """The table, with every float kept as the text that was typed."""
    check_size(len(text), file)
    text = _SPACES.sub(" ", re.sub("\r\n?", "\n", re.sub("[\ufeff\u200b\x1a]", "", text)))
    lines = text.split("\n")
    mended: set[int] = set()
    # tomllib takes minutes over a key of many dots. Those in comments and strings do no harm.
    keys = _TEXT.sub(lambda found: "s" + "\n" * found[0].count("\n"), text)
    if deep := re.search(rf"(?:\.[\w \t-]+){{{limits.NESTING}}}", keys):
        line = keys.count("\n", 0, deep.start()) + 1
        raise Spot(file, line).error("this key is past the limit on nesting.", LimitError)
    while True:
        try:
            table = tomllib.loads("\n".join(lines), parse_float=lambda s: s.replace("_", ""))
            return table, Source(file, tuple(lines))
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"\(at line (\d+), column (\d+)\)", str(error))
            row, column = (int(place[1]) - 1, int(place[2]) - 1) if place else (len(lines) - 1, 0)
            # Only lines that TOML refuses are mended, so that titles keep their own marks.
            repaired = _BARE_KEY.sub(_quote, _FENCE.sub("", lines[row]).translate(_PASTED))
            if repaired == lines[row] or row in mended or len(mended) > 2 * limits.PARAMETERS:
                cause = str(error).partition(" (at ")[0]
                spot = Spot(file, row + 1, lines[row], column)
                if is_guessed and not lines[row].isascii():
                    raise spot.error(_NOT_UTF8) from None
                raise spot.error(f"not valid TOML: {cause}. {_hint(lines[row], cause)}") from None
            lines[row] = repaired
            mended.add(row)
        except (RecursionError, ValueError):
            raise Spot(file).error(
                "a value is past the limit on nesting or on the length of a number.", LimitError
            ) from None


def _quote(found: re.Match[str]) -> str:
    return found[0] if found[3].isascii() else f'{found[1]}{found[2]}"{found[3]}"'


def _hint(line: str, cause: str) -> str:
    if re.search(r"=\s*-?\d+,\d", line):
        return "This looks like a decimal comma. Write a point, as in 9.81."
    if "\\" in line:
        return "Put LaTeX in single quotes, as in latex = '\\alpha'."
    if "overwrite" in cause or "twice" in cause:
        return "Give each key once."
    return 'Put expressions and text in quotes, and several lines in """triple quotes""".'
