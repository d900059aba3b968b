"""Markdown, HTML and CSV in which users' text stays text."""

import base64
import csv
import html
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any

from markdown_it import MarkdownIt

from harlab._files import spreadsheet_safe
from harlab.reporting._verdicts import VERDICTS

_LONG_TABLE = 12  # rows
_MARKUP = re.compile(r"[\\`*\[\]<>|$~&]|(?<![^\W_])(?<!_)_+|_+(?![^\W_])(?!_)")


def escape(value: Any) -> str:
    """Text that Markdown shows as it is. Underscores inside a word are harmless, and stay."""
    text = " ".join(str(value).split())
    return _MARKUP.sub(lambda match: "".join(f"\\{mark}" for mark in match.group()), text)


def markdown_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[bool] | None = None
) -> str:
    """A table of cells that are Markdown already."""
    rule = ["--:" if flag else "---" for flag in right or [False] * len(header)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])


def csv_text(columns: Sequence[str], records: Iterable[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([spreadsheet_safe(record[column]) for column in columns] for record in records)
    return text.getvalue()


def _folded_if_long(table: re.Match[str]) -> str:
    """Verdicts and matrices of ticks are what a reader came for, and stay open."""
    n_rows = table[0].count("<tr>") - 1
    if n_rows <= _LONG_TABLE or "<strong class=" in table[0] or "✓" in table[0]:
        return table[0]
    return f"<details><summary>Show its {n_rows} rows</summary>\n{table[0]}\n</details>"


def _with_contents(body: str) -> str:
    """A list of the sections stands under the title."""
    entries = []
    for number, heading in enumerate(re.findall(r"<h2>(.*?)</h2>", body), start=1):
        body = body.replace("<h2>", f'<h2 id="section-{number}">', 1)
        entries.append(f'<a href="#section-{number}">{re.sub("<.*?>", "", heading)}</a>')
    return body.replace("</h1>", f'</h1>\n<nav class="contents">{" ".join(entries)}</nav>', 1)


def with_links(page: str, links: Mapping[str, str]) -> str:
    """The page with these links at its top, in place of any that it had."""
    anchors = " ".join(f'<a href="{target}">{name}</a>' for name, target in links.items())
    return re.sub("<body>(<nav>.*?</nav>)?", f"<body><nav>{anchors}</nav>", page, count=1)


def html_page(title: str, markdown: str, images: Mapping[str, bytes]) -> str:
    """A page that needs no other file."""
    body: str = MarkdownIt("commonmark", {"html": False}).enable("table").render(markdown)
    for path, png in images.items():
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        body = body.replace(f'<img src="{path}"', f'<img src="{source}"')
    for verdict in VERDICTS:
        body = body.replace(
            f"<strong>{verdict}</strong>",
            f'<strong class="{verdict.split()[0]}">{verdict}</strong>',
        )
    body = re.sub(r"<table>.*?</table>", _folded_if_long, body, flags=re.DOTALL)
    style = (files("harlab.reporting") / "report.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(title)}</title>\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n{_with_contents(body)}</body>\n</html>\n"
    )
