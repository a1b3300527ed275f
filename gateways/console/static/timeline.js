// An order's explanation, drawn with a lane for its client, one for this exchange and one for each venue that it reached.

import { html, svg } from "./dom.js";
import { count } from "./format.js";
import { named } from "./series.js";
import { table } from "./table.js";

const LANE = 50;
const MIDDLE = 12;
const [CLIENT, HERE] = [0, 1];
const TONES = { rejected: "bad", fill: "good", route: "accent", answer: "accent", decision: "warn", amended: "warn" };

const x = (lane) => LANE * lane + LANE / 2;

function ends(step, venueLane) {
  if (step.kind === "request") return [CLIENT, HERE];
  if (step.kind === "decision") return [HERE, HERE];
  if (step.kind === "route") return [HERE, venueLane ?? HERE];
  if (step.kind === "answer" || (step.kind === "fill" && venueLane)) return [venueLane ?? HERE, HERE];
  return [HERE, CLIENT];
}

function arrow([from, to], tone) {
  const back = from < to ? -7 : 7;
  const head = `${x(to)},${MIDDLE} ${x(to) + back},${MIDDLE - 3.5} ${x(to) + back},${MIDDLE + 3.5}`;
  return svg(
    "g",
    { class: tone },
    svg("circle", { cx: x(from), cy: MIDDLE, r: from === to ? 4 : 2.5 }),
    from !== to && svg("line", { x1: x(from), x2: x(to) + back, y1: MIDDLE, y2: MIDDLE }),
    from !== to && svg("polygon", { points: head }),
  );
}

// For each child, its lane and the first and last steps in which it is out.
function outings(steps, laneOf) {
  const children = new Map();
  steps.forEach((step, at) => {
    if (!step.child || !laneOf(step)) return;
    children.set(step.child, { lane: laneOf(step), first: at, ...children.get(step.child), last: at });
  });
  return [...children.values()];
}

function marketThen({ bids, asks, quotes, nbbo }, open) {
  const numbers = ["Size", "Bid", "Offer", "Size"].map((title) => [title, "number"]);
  const prices = (bid, ask) => [
    { text: bid ?? "–", tone: "buy" },
    { text: ask ?? "–", tone: "sell" },
  ];
  const size = (shares) => count(shares || null);
  const here = Array.from({ length: Math.max(bids.length, asks.length, 1) }, (_, at) => [
    at ? "" : "Here",
    size(bids[at]?.size),
    ...prices(bids[at]?.price, asks[at]?.price),
    size(asks[at]?.size),
    "",
  ]);
  const away = quotes.map((q) => [q.venue, size(q.bid_size), ...prices(q.bid, q.ask), size(q.ask_size), q.state]);
  const tables = [here, away]
    .filter((rows) => rows.length)
    .map((rows) => {
      const node = html("table");
      table(node, [[""], ...numbers, ["", "warn"]])(rows.map((cells, key) => ({ key, cells })));
      return node;
    });
  const summary = html("summary", {}, `The market then: NBBO ${nbbo.bid ?? "–"} × ${nbbo.ask ?? "–"}`);
  return html("details", open ? { open: "" } : {}, summary, html("div", { class: "then" }, ...tables));
}

function timeOfDay(iso) {
  const [, seconds = "", fraction = ""] = iso.match(/T(\d\d:\d\d:\d\d)\.?(\d{0,6})/) ?? [];
  return `${seconds}.${fraction.padEnd(6, "0")}`;
}

export function timeline(story) {
  const { steps } = story;
  const venues = [...new Set(steps.filter((step) => step.venue && step.child).map((step) => step.venue))];
  const lanes = ["Client", "Here", ...venues];
  const laneOf = (step) => (venues.includes(step.venue) ? venues.indexOf(step.venue) + 2 : undefined);
  const children = outings(steps, laneOf);
  const firstMarket = steps.find((step) => step.market);
  const picture = (...shapes) => svg("svg", { width: LANE * lanes.length, "aria-hidden": true }, ...shapes);
  const upright = (kind, lane, y1, y2) => svg("line", { class: kind, x1: x(lane), x2: x(lane), y1, y2 });

  const row = (step, at) => {
    const out = children.filter((child) => child.first <= at && at <= child.last);
    const drawing = picture(
      ...lanes.map((_, lane) => upright("lane", lane, 0, "100%")),
      ...out.map(({ lane, first, last }) =>
        upright("away", lane, at === first ? MIDDLE : 0, at === last ? MIDDLE : "100%"),
      ),
      arrow(ends(step, laneOf(step)), TONES[step.kind] ?? "dim"),
    );
    const words = html(
      "div",
      {},
      html("bdi", { class: step.kind === "rejected" ? "bad" : "" }, named(step.text)),
      step.rule && html("span", { class: "rule" }, step.rule),
      step.market && marketThen(step.market, step === firstMarket),
    );
    const kind = html("div", { class: `kind ${TONES[step.kind] ?? "dim"}` }, step.kind);
    const when = html("time", { title: step.time }, timeOfDay(step.time));
    return html("div", { class: "step", role: "listitem", title: timeOfDay(step.time) }, when, drawing, kind, words);
  };

  const names = lanes.map((name, lane) => svg("text", { x: x(lane), y: 16 }, name.slice(0, 8)));
  return html(
    "article",
    { class: venues.length > 1 ? "story routed" : "story" },
    html(
      "h3",
      {},
      html("span", {}, story.client_ids.join(" → ") || story.client_id),
      html("span", {}, named(story.summary)),
      html("span", { class: "accent" }, story.outcome),
      html(
        "small",
        {},
        [story.session, story.order && `order ${story.order}`, steps[0]?.time.slice(0, 10)].filter(Boolean).join(", "),
      ),
    ),
    html("div", { class: "step heads" }, html("time", {}, "New York"), picture(...names)),
    html("div", { role: "list" }, ...steps.map(row)),
  );
}
