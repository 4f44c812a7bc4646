"""HTML in which every value is escaped unless it is already markup."""

import math
import os
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from ..._version import __version__

# The page may load nothing and run nothing, whatever ends up in it.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; margin: 0 auto;
  max-width: 1020px; padding: 1em 1.5em 3em }
h1 { margin-bottom: .3em; overflow-wrap: anywhere }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc }
a { color: #0072b2 } figure { margin: 1.5em 0 }
figcaption, footer, .note { color: #555 } footer { margin-top: 3em; font-size: 85% }
dl { display: grid; grid-template-columns: max-content auto; gap: 0 1.5em }
dt { color: #555 } dd { margin: 0; overflow-wrap: anywhere }
summary { cursor: pointer; margin: .5em 0 }
"""
#: Also goes into an mne.Report, so it styles nothing but its own classes.
TABLE_STYLE = """
.biosep { overflow-x: auto } .biosep table { border-collapse: collapse; width: 100% }
.biosep th, .biosep td { padding: .3em .6em; text-align: left; vertical-align: top;
  border-bottom: 1px solid #ddd; font-size: 90%; overflow-wrap: break-word; max-width: 34em }
.biosep-grade { padding: .05em .55em; border-radius: .3em; font-weight: 600; white-space: nowrap }
.biosep-good { background: #d5e8f5; color: #003d61 }
.biosep-check { background: #f0e442; color: #000 }
.biosep-poor { background: #a84300; color: #fff } .biosep-failed { background: #000; color: #fff }
"""


class Markup(str):
    """Text that is HTML already."""


def join(parts: Iterable[object]) -> Markup:
    """Put text and markup one after the other."""
    return Markup("".join(p if isinstance(p, Markup) else escape(str(p)) for p in parts))


def tag(name: str, *content: object, **attributes: str) -> Markup:
    """Make an element. Write ``class_`` for ``class``."""
    listed = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    end = "" if name in ("img", "meta", "link") else f"{join(content)}</{name}>"
    return Markup(f"<{name}{listed}>{end}")


def number(value: float) -> str:
    """Round a figure for a table."""
    return "–" if math.isnan(value) else str(round(value))


def badge(grade: str) -> Markup:
    """Show a grade by word and colour."""
    return tag("span", grade, class_=f"biosep-grade biosep-{grade}")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """Make a table that scrolls sideways on a narrow screen."""
    head = tag("thead", tag("tr", *(tag("th", text, scope="col") for text in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="biosep")


def write_document(path: str | os.PathLike[str], title: str, *body: object) -> None:
    """Write a page that needs no other file."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        tag("style", Markup(_STYLE + TABLE_STYLE)),
    )
    footer = tag("footer", f"mne-biosep {__version__}. Research software, not a medical device.")
    page = tag("html", head, tag("body", tag("h1", title), *body, footer), lang="en")
    # A file name that is not valid UTF-8 arrives with surrogates in it.
    Path(path).write_text(f"<!DOCTYPE html>\n{page}\n", encoding="utf-8", errors="replace")
