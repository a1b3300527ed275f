// The NBBO and the last sale over time, with this exchange's trades, and clients' fills and resting orders.

import { $, svg } from "./dom.js";
import { count, time } from "./format.js";
import { on, state } from "./link.js";

const DOLLAR = 1e6;
const MARGIN = { left: 10, right: 62, top: 12, bottom: 22 };
const RESTING = 3; // prices on each side
const LINES = [
  [3, "dim"],
  [1, "buy"],
  [2, "sell"],
];

function gridStep(span, least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(span / 4, least)));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= span / 4);
}

// A quote holds until the next one, and a side without a quote leaves a gap.
function steps(points, column, lefts, y, right) {
  const parts = points.map((point, at) => {
    if (!point[column]) return "";
    return `${points[at - 1]?.[column] ? "V" : `M${lefts[at]} `}${y(point[column])}H${lefts[at + 1] ?? right}`;
  });
  return parts.join("");
}

// An axis gives, as a part of its length, the place of a sample and of a mark; and the time at such a part.
function byTime(points, marks) {
  const end = Math.max(points.at(-1)[0], ...marks.map((mark) => mark.ms)) + 1000;
  const start = Math.min(points[0][0] - 1000, end - 10_000);
  const part = (ms) => (ms - start) / (end - start);
  return { sample: (at) => part(points[at][0]), mark: ({ ms }) => part(ms), time: (at) => start + at * (end - start) };
}

// A manual clock stands still while prices change, and then jumps. So each sample gets the same width.
function bySample(points) {
  const sample = (at) => at / points.length;
  const mark = ({ execution }) => {
    const at = points.findIndex((point) => point[4] >= execution);
    return sample(at < 0 ? points.length - 0.5 : at);
  };
  return { sample, mark, time: (at) => points[Math.min(Math.floor(at * points.length), points.length - 1)][0] };
}

function draw() {
  const { chart: points = [], tape = [], fills = [], book, status } = state;
  const { clientWidth: width, clientHeight: height } = $("plot");
  if (!points.length) {
    const middle = { x: width / 2, y: height / 2, "text-anchor": "middle" };
    return $("chart").replaceChildren(svg("text", middle, "No quotes or sales yet."));
  }
  const isInSight = (mark) => mark.ms >= points[0][0] - 1000;
  const sales = tape
    .filter((sale) => sale[3])
    .map(([, ms, price, , , execution]) => ({ execution, ms, price: price * DOLLAR }))
    .filter(isInSight);
  const theirs = fills
    .map(([execution, ms, price, buys]) => ({ execution, ms, price: price * DOLLAR, buys }))
    .filter(isInSight);
  const offered = (book?.clients ?? []).flatMap((side, at) =>
    side.slice(0, RESTING).map((level) => ({ ...level, buys: !at })),
  );
  const marks = [...sales, ...theirs];
  const axis = status.clock === "manual" ? bySample(points) : byTime(points, marks);
  const prices = [...points.flatMap((point) => point.slice(1, 4)), ...marks.map((mark) => mark.price)].filter(Boolean);
  // An order that is far from the market would flatten the quotes, so it is left to the ladder.
  const [lowest, highest] = [Math.min(...prices), Math.max(...prices)];
  const reach = Math.max(2 * (highest - lowest), highest / 250);
  const resting = offered.filter(({ price }) => price * DOLLAR > lowest - reach && price * DOLLAR < highest + reach);
  prices.push(...resting.map(({ price }) => price * DOLLAR));
  const [least, most] = [Math.min(...prices), Math.max(...prices)];
  const step = gridStep(most - least, least < DOLLAR ? 100 : 10_000);
  const [low, high] = [least - step / 2, most + step / 2];
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (part) => Math.round(MARGIN.left + part * (right - MARGIN.left));
  const y = (price) => Math.round(bottom - ((price - low) / (high - low)) * (bottom - MARGIN.top)) + 0.5;
  const shapes = [];
  for (let price = Math.ceil(low / step) * step; price <= high; price += step) {
    shapes.push(
      svg("line", { x1: MARGIN.left, x2: right, y1: y(price), y2: y(price) }),
      svg("text", { x: right + 8, y: y(price) + 4 }, (price / DOLLAR).toFixed(step < 10_000 ? 4 : 2)),
    );
  }
  for (const [part, anchor] of [
    [0, "start"],
    [0.5, "middle"],
    [1, "end"],
  ]) {
    shapes.push(svg("text", { x: x(part), y: height - 6, "text-anchor": anchor }, time(axis.time(part))));
  }
  const lefts = points.map((_, at) => x(axis.sample(at)));
  const order = ({ price, size, buys }) => {
    const level = y(price * DOLLAR);
    const title = svg("title", {}, `Clients ${buys ? "bid for" : "offer"} ${count(size)} at ${price}`);
    return svg("line", { class: "resting", x1: MARGIN.left, x2: right, y1: level, y2: level }, title);
  };
  const triangle = (fill) => `M${x(axis.mark(fill))} ${y(fill.price)}l-5 ${fill.buys ? 9 : -9}h10z`;
  $("chart").replaceChildren(
    ...shapes,
    ...LINES.map(([column, tone]) => svg("path", { class: tone, d: steps(points, column, lefts, y, right) })),
    ...resting.map(order),
    ...sales.map((sale) => svg("circle", { cx: x(axis.mark(sale)), cy: y(sale.price), r: 2.5 })),
    ...theirs.map((fill) => svg("path", { class: "fill", d: triangle(fill) })),
  );
}

on(["chart", "tape", "fills", "book"], draw);
new ResizeObserver(draw).observe($("plot"));
