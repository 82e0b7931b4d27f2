"""An HTML page, and its text and tables. Everything that is not `Html` already is escaped."""

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from splitway.model.text import printable

INK = "#1c2430"
"""The colour of text and outlines."""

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
    named = "".join(_attribute(key, value) for key, value in attributes.items())
    inner = "".join(part if isinstance(part, Html) else escape(printable(part)) for part in content)
    return Html(f"<{name}{named}>{inner}</{name}>")


def _attribute(key: str, value: object) -> str:
    name = key.rstrip("_").replace("_", "-")
    return f' {name}="{escape(str(value))}"'


def page(title: str, *parts: Html, script: str = "") -> str:
    """A whole HTML file, whose Content Security Policy lets it load nothing.

    It may run only `script`, which may ask only the server that the page came from.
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
    boxes = (tag("div", tag("b", value), name) for name, value in figures.items())
    return tag("div", *boxes, class_="figures")


def section(title: str, *parts: Html) -> Html:
    """A heading and its parts, or nothing if there are none."""
    return tag("section", tag("h2", title), *parts) if any(parts) else Html()


def panels(figures: Iterable[Html]) -> Html:
    """Figures side by side, as far as they fit."""
    shown = [figure for figure in figures if figure]
    return tag("div", *shown, class_="panels") if shown else Html()


def notes(texts: Iterable[str]) -> Html:
    """A list, or nothing if it is empty."""
    items = [tag("li", text) for text in texts]
    return tag("ul", *items) if items else Html()


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Html:
    """A table whose first `left` columns are text and whose others are figures."""

    def row_of(cell_tag: str, texts: Sequence[str]) -> Html:
        cells = (
            tag(cell_tag, text, class_="text" if column < left else "")
            for column, text in enumerate(texts)
        )
        return tag("tr", *cells)

    body = (row_of("td", row) for row in rows)
    return tag("div", tag("table", row_of("th", headers), *body), class_="scroll")
