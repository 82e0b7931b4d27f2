"""The page, and its text and tables. Everything that is not `Html` already is escaped."""

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from splitway.model.text import printable

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto;
  max-width: 1280px; padding: 1em 1.5em 3em; }
h1 { font-size: 1.6em; overflow-wrap: anywhere; }
h2 { font-size: 1.15em; margin-top: 1.8em; border-bottom: 1px solid #d9dee5; }
.figures, .panels { display: grid; gap: 1em; }
.figures { grid-template-columns: repeat(auto-fit, minmax(10em, 1fr)); }
.figures div { background: #f2f5f8; border-radius: 6px; padding: .6em 1em; }
.figures b { display: block; font-size: 1.6em; }
.panels { grid-template-columns: repeat(auto-fit, minmax(min(100%, 30em), 1fr)); }
figure { margin: 0; }
figcaption { font-weight: 600; }
svg { width: 100%; height: auto; max-height: 85vh; }
.chart svg { max-width: 640px; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2em .7em; text-align: right; vertical-align: bottom; }
th { border-bottom: 1px solid #98a2b0; }
tr:nth-child(even) td { background: #f2f5f8; }
.text { text-align: left; }
.scale { height: .7em; max-width: 24em; border-radius: 3px; }
.ticks { display: flex; justify-content: space-between; max-width: 24em; }
.alarm { background: #8c0a28; color: #fff; padding: .6em 1em; border-radius: 6px; }
.stale { opacity: .35; }
.swatch { padding: 0 .4em; border-radius: 3px; }
form { display: flex; flex-wrap: wrap; gap: .5em 1.5em; }
select { max-width: 18em; }
li, td.text { overflow-wrap: anywhere; }
"""


class Html(str):
    """Markup that is safe as it is."""


def tag(name: str, /, *content: str, **attributes: object) -> Html:
    """An element. In an attribute's name, `_` stands for `-`, and is dropped at the end."""
    named = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
    )
    inner = "".join(each if isinstance(each, Html) else escape(printable(each)) for each in content)
    return Html(f"<{name}{named}>{inner}</{name}>")


def page(title: str, *parts: Html, script: str = "") -> str:
    """The whole file. Its policy lets it load nothing, and run only `script`.

    That may ask the server that the page came from.
    """
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    if script:
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy += f"; script-src 'sha256-{digest}'; connect-src 'self'"
        parts = (*parts, Html(f"<script>{script}</script>"))
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f"{tag('title', title)}<style>{_STYLE}</style>"
    )
    body = "\n".join((tag("h1", title), *parts))
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def key_figures(figures: Mapping[str, str]) -> Html:
    """A row of large figures, each above its name."""
    return tag(
        "div", *(tag("div", tag("b", v), name) for name, v in figures.items()), class_="figures"
    )


def section(title: str, *parts: Html) -> Html:
    """A heading and its parts, or nothing if there are none."""
    return tag("section", tag("h2", title), *parts) if any(parts) else Html()


def panels(figures: Iterable[Html]) -> Html:
    """Figures side by side, as far as they fit."""
    return tag("div", *shown, class_="panels") if (shown := [*filter(None, figures)]) else Html()


def notes(texts: Iterable[str]) -> Html:
    """A list, or nothing if it is empty."""
    return tag("ul", *items) if (items := [tag("li", text) for text in texts]) else Html()


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Html:
    """A table whose first `left` columns are text and whose others are figures."""

    def line(kind: str, cells: Sequence[str]) -> Html:
        return tag(
            "tr", *(tag(kind, c, class_="text" if n < left else "") for n, c in enumerate(cells))
        )

    return tag(
        "div", tag("table", line("th", headers), *(line("td", r) for r in rows)), class_="scroll"
    )
