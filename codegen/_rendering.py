"""The Jinja2 environments."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import Any

import jinja2

from ._paths import BANNER, TEMPLATES
from .errors import InputError

# Braces and % belong to TeX, so its templates use delimiters of their own.
_TEX_SYNTAX: dict[str, Any] = {
    "block_start_string": "<%",
    "block_end_string": "%>",
    "variable_start_string": "<<",
    "variable_end_string": ">>",
    "comment_start_string": "<#",
    "comment_end_string": "#>",
}


def comment(text: str) -> str:
    """Text that cannot end a C comment, open one, form a trigraph or splice a line."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "replace").decode()
    spaced = re.sub(r"(\*(?=/)|/(?=\*)|\?(?=\?))", r"\1 ", re.sub(r"[^ -~]", " ", plain))
    return spaced + "." * spaced.rstrip().endswith("\\")


@lru_cache(maxsize=8)
def _environment(tex: bool, overrides: Path | None) -> jinja2.Environment:
    own = jinja2.FileSystemLoader([overrides] if overrides else [])
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [own, jinja2.PrefixLoader({"latex": own}), jinja2.FileSystemLoader(TEMPLATES)]
        ),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **(_TEX_SYNTAX if tex else {}),
    )
    environment.filters["comment"] = comment
    environment.globals["banner"] = BANNER
    environment.globals["verbatim"] = lambda name: (TEMPLATES / name).read_text(encoding="utf-8")
    return environment


def render(template: str, overrides: Path | None = None, /, **context: Any) -> str:
    try:
        return (
            _environment(template.startswith("latex/"), overrides)
            .get_template(template)
            .render(context)
        )
    except (jinja2.TemplateError, UnicodeDecodeError) as error:
        if overrides is None:
            raise
        line = f", line {error.lineno}" if isinstance(error, jinja2.TemplateSyntaxError) else ""
        raise InputError(f"the template {template}{line} failed: {error}") from error
