// The NBBO and the last sale over time, with this exchange's trades.

import { $, svg } from "./dom.js";
import { time } from "./format.js";
import { on, state } from "./link.js";

const DOLLAR = 1e6;
const MARGIN = { left: 10, right: 62, top: 12, bottom: 22 };
const LINES = [[3, "dim"], [1, "buy"], [2, "sell"]];

function gridStep(span, least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(span / 4, least)));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= span / 4);
}

// A quote holds until the next one, and a side without a quote leaves a gap.
function steps(points, column, x, y, right) {
  const parts = points.map((point, at) => {
    const until = points[at + 1] ? x(points[at + 1][0]) : right;
    if (!point[column]) return "";
    return `${points[at - 1]?.[column] ? "V" : `M${x(point[0])} `}${y(point[column])}H${until}`;
  });
  return parts.join("");
}

function draw() {
  const { chart: points = [], tape = [] } = state;
  const { clientWidth: width, clientHeight: height } = $("plot");
  if (!points.length) {
    const middle = { x: width / 2, y: height / 2, "text-anchor": "middle" };
    return $("chart").replaceChildren(svg("text", middle, "No quotes or sales yet."));
  }
  const sales = tape.filter((sale) => sale[3] && sale[1] >= points[0][0] - 1000).map((s) => [s[1], s[2] * DOLLAR]);
  const end = Math.max(points.at(-1)[0], sales[0]?.[0] ?? 0) + 1000;
  const start = Math.min(points[0][0] - 1000, end - 10_000);
  const prices = [...points, ...sales].flatMap((point) => point.slice(1)).filter(Boolean);
  const [least, most] = [Math.min(...prices), Math.max(...prices)];
  const step = gridStep(most - least, least < DOLLAR ? 100 : 10_000);
  const [low, high] = [least - step / 2, most + step / 2];
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (ms) => Math.round(MARGIN.left + ((ms - start) / (end - start)) * (right - MARGIN.left));
  const y = (price) => Math.round(bottom - ((price - low) / (high - low)) * (bottom - MARGIN.top)) + 0.5;
  const shapes = [];
  for (let price = Math.ceil(low / step) * step; price <= high; price += step) {
    shapes.push(
      svg("line", { x1: MARGIN.left, x2: right, y1: y(price), y2: y(price) }),
      svg("text", { x: right + 8, y: y(price) + 4 }, (price / DOLLAR).toFixed(step < 10_000 ? 4 : 2)),
    );
  }
  for (const [part, anchor] of [[0, "start"], [0.5, "middle"], [1, "end"]]) {
    const ms = start + part * (end - start);
    shapes.push(svg("text", { x: x(ms), y: height - 6, "text-anchor": anchor }, time(ms)));
  }
  $("chart").replaceChildren(
    ...shapes,
    ...LINES.map(([column, tone]) => svg("path", { class: tone, d: steps(points, column, x, y, right) })),
    ...sales.map(([ms, price]) => svg("circle", { cx: x(ms), cy: y(price), r: 3 })),
  );
}

on(["chart", "tape"], draw);
new ResizeObserver(draw).observe($("plot"));
