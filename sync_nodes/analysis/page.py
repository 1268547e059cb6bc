"""One HTML page that needs no other file. All text goes through `escape`, and no script may run."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from sync_nodes.folders import REPORT

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 1.5rem auto;
  padding: 0 1rem; color: #1c1c1c; background: white; overflow-wrap: anywhere }
img { max-width: 100% }
pre, .wide { overflow-x: auto }
pre { background: #f4f4f4; padding: 0.8rem; font-size: 0.85rem }
table { border-collapse: collapse; font-size: 0.9rem; overflow-wrap: normal }
th, td { text-align: left; padding: 0.2rem 1.2rem 0.2rem 0; border-bottom: 1px solid #ddd }
.good, .bad { padding: 0.6rem 0.9rem; font-weight: 600; border-left: 0.4rem solid }
.good { background: #e8f5e9; border-color: #2e7d32 }
.bad { background: #fdecea; border-color: #c62828 }
"""


class Page:
    """Each method adds to the end."""

    def __init__(self, title: str) -> None:
        self._title, self._parts = title, [_tag("h1", title)]

    def heading(self, text: str) -> None:
        self._parts.append(_tag("h2", text))

    def paragraph(self, text: str) -> None:
        self._parts.append(_tag("p", text))

    def verdict(self, text: str, is_good: bool) -> None:
        self._parts.append(f'<p class="{"good" if is_good else "bad"}">{escape(text)}</p>')

    def items(self, texts: Iterable[str]) -> None:
        if items := "".join(_tag("li", text) for text in texts):
            self._parts.append(f"<ul>{items}</ul>")

    def preformatted(self, text: str) -> None:
        self._parts.append(_tag("pre", text))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [[_tag("th", cell) for cell in header]]
        lines += [[_tag("td", cell) for cell in row] for row in rows]
        body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in lines)
        self._parts.append(f'<div class="wide"><table>{body}</table></div>')

    def picture(self, data: bytes, description: str, kind: str = "png") -> None:
        source = f"data:image/{kind};base64,{b64encode(data).decode()}"
        self._parts.append(f'<img alt="{escape(description)}" src="{source}">')

    def save(self, folder: Path) -> None:
        head = (
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
            f"{_tag('title', self._title)}<style>{_STYLE}</style></head><body>"
        )
        text = "\n".join([head, *self._parts, "</body></html>\n"])
        (folder / REPORT).write_text(text, encoding="utf-8", errors="replace")


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
