"""The frame of an HTML page that fetches nothing and runs no script."""

from collections.abc import Iterable, Sequence
from html import escape

HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>TITLE</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 860px; margin: 2em auto;
  padding: 0 1em }
h1 { font-size: 1.5em; margin-bottom: 0 } h2 { font-size: 1.05em; margin: 1.8em 0 .4em }
.passed { color: #13733a } .failed { color: #b3261e }
.note { background: #fff5dc; border-left: 4px solid #d99a00; padding: .5em .8em }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .3em 1em .3em 0; border-bottom: 1px solid #e3e7ec }
td { white-space: pre-wrap } td:last-child { overflow-wrap: anywhere }
svg line { stroke: #e3e7ec } svg text { font-size: 12px; fill: #566170 }
svg .key { fill: currentColor; font-weight: bold }
polyline { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; stroke-linecap: round }
.line0 { color: #1f63c6 } .line1 { color: #c96a00 } .line2 { color: #7d8794 }
.buy { fill: #13733a } .sell { fill: #b3261e } svg path { stroke: #fff; stroke-width: .5 }
.envelope polyline.line2 { stroke-width: 7; opacity: .3 }
.thin polyline { stroke-width: 1 }
</style>
"""


def page(title: str, parts: Iterable[str]) -> str:
    """The parts are HTML."""
    return HEAD.replace("TITLE", escape(title)) + "\n".join(parts) + "\n</html>\n"


def table(rows: Iterable[Sequence[str]], heads: Sequence[str] = ()) -> str:
    head = "<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in heads) + "</tr>" if heads else ""
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table>{head}{body}</table>"
