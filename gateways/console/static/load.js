// Throughput and latency, from the change in the exchange's counters over the last few seconds.

import { $, html } from "./dom.js";
import { count } from "./format.js";
import { on } from "./link.js";

const WINDOW_MS = 5000;
let readings = [];

// Turns are counted in buckets of up to 1, 2, 4, … microseconds.
function percentile(turns, part) {
  let left = part * turns.reduce((sum, each) => sum + each, 0);
  if (!left) return "–";
  const micros = 2 ** turns.findIndex((each) => (left -= each) <= 0);
  return micros < 1000 ? `≤${micros} µs` : `≤${(micros / 1000).toFixed(1)} ms`;
}

on(["reference"], () => (readings = [])); // after a reconnection the counters may have restarted

on(["load"], ({ load, status }) => {
  readings.push(load);
  while (readings.length > 2 && load.steady_ms - readings[0].steady_ms > WINDOW_MS) readings.shift();
  const [first] = readings;
  const seconds = (load.steady_ms - first.steady_ms) / 1000;
  const rate = (name) => (seconds ? count(Math.round((load[name] - first[name]) / seconds)) : "–");
  const turns = load.turns.map((each, at) => each - first.turns[at]);
  const figures = {
    "Orders/s": rate("orders"),
    "Trades/s": rate("trades"),
    "Commands/s": rate("commands"),
    "Input to commit p50": percentile(turns, 0.5),
    p99: percentile(turns, 0.99),
    "Open orders": count(status.open_orders),
  };
  $("load").replaceChildren(...Object.entries(figures).flatMap(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]));
});
