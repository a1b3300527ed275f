"""Line plots as inline SVG. The page's style sheet colours them."""

import math
from collections.abc import Callable, Sequence
from html import escape

WIDTH, HEIGHT = 860, 280
LEFT, RIGHT, TOP, BOTTOM = 72, 28, 30, 28

Points = list[tuple[float, float]]
Ticks = dict[float, str]
Mark = tuple[float, float, bool, str]  # where, whether it is a purchase, and its label


def even_ticks(top: float, unit: str = "", bottom: float = 0) -> Ticks:
    """From `bottom` to `top` or just past them, in round steps."""
    top = top if top > bottom else bottom + 1
    power = 10.0 ** math.floor(math.log10((top - bottom) / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 6 >= top - bottom)
    return {at * step: f"{at * step:,.10g}{unit}" for at in range(math.floor(bottom / step), math.ceil(top / step) + 1)}


def latency_plot(title: str, lines: dict[str, Points], x_ticks: Ticks) -> str:
    """Milliseconds on a logarithmic scale: a stall is a thousand times the median."""
    scaled = {name: [(x, math.log10(max(ms, 0.001))) for x, ms in points] for name, points in lines.items()}
    heights = [y for points in scaled.values() for _, y in points]
    powers = range(math.floor(min(heights)), math.floor(max(heights)) + 2)
    return plot(title, scaled, x_ticks, {power: f"{10.0**power:,.10g} ms" for power in powers})


def plot(title: str, lines: dict[str, Points], x_ticks: Ticks, y_ticks: Ticks, marks: Sequence[Mark] = ()) -> str:
    x_of, y_of = _scale(x_ticks, LEFT, WIDTH - RIGHT), _scale(y_ticks, HEIGHT - BOTTOM, TOP)
    parts = []
    for y, label in y_ticks.items():
        parts.append(f'<line x1="{LEFT}" x2="{WIDTH - RIGHT}" y1="{y_of(y)}" y2="{y_of(y)}"/>')
        parts.append(f'<text x="{LEFT - 8}" y="{y_of(y)}" dy="4" text-anchor="end">{escape(label)}</text>')
    for x, label in x_ticks.items():
        parts.append(f'<text x="{x_of(x)}" y="{HEIGHT - 8}" text-anchor="middle">{escape(label)}</text>')
    for at, (name, points) in reversed(list(enumerate(lines.items()))):  # the first line is on top
        # The first point is there twice so that a line of one point shows as a dot.
        path = " ".join(f"{x_of(x)},{y_of(y)}" for x, y in points[:1] + points)
        parts.append(f'<polyline class="line{at}" points="{path}"/>')
        if len(lines) > 1:
            parts.append(f'<text class="key line{at}" x="{LEFT + 64 * at}" y="16">{escape(name)}</text>')
    for x, y, buys, label in marks:
        shape = f"M{x_of(x)},{y_of(y)}" + ("l-5,9h10z" if buys else "l-5,-9h10z")
        parts.append(f'<path class="{"buy" if buys else "sell"}" d="{shape}"><title>{escape(label)}</title></path>')
    svg = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'
    return f"<h2>{escape(title)}</h2>{svg}"


def _scale(ticks: Ticks, start: int, end: int) -> Callable[[float], float]:
    low, high = min(ticks), max(ticks)
    return lambda value: round(start + (end - start) * (value - low) / (high - low), 1)
