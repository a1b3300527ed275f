// Halts, the clock and injected faults.

import { $, offer, say } from "./dom.js";
import { count, date, time } from "./format.js";
import { call, handle, on, report, state } from "./link.js";
import { condition } from "./market.js";
import { named, shortName } from "./series.js";
import { table } from "./table.js";

// Each fault's key, and the amount to suggest; `true` for one that is only on or off.
const FAULTS = {
  "Latency, ms": ["latency_ms", 250],
  "Jitter, ms": ["jitter_ms", 50],
  "Reject, %": ["reject_percent", 100],
  "Fade, %": ["fade_percent", 100],
  "Fill in part, %": ["partial_percent", 100],
  "Stay silent, %": ["silent_percent", 100],
  "Answer late, %": ["late_percent", 100],
  "Disconnect for, ms": ["disconnect_ms", 5000],
  "Hold orders": ["hold", true],
  "Manual quotes": ["manual", true],
};

const halts = table($("halts"), [["Halted"], ["Why", "rest"], [""]], { empty: "Nothing is halted." });
const numbers = ["Unanswered", "Time-outs"].map((title) => [title, "number"]);
const venues = table($("venues"), [["Venue"], ["State", "rest"], ...numbers, ["", "number"]], {
  empty: "This market has no away venues.",
});

const injected = table(
  $("injected"),
  [
    ["Of", "clip"],
    ["Fault", "rest"],
    ["", "number"],
  ],
  { empty: "None." },
);

const scope = (symbol) => (symbol ? { symbol } : { everything: true });
const venuePath = (name, what) => `venues/${encodeURIComponent(name)}/${what}`;

handle($("halt"), async (form, all) => {
  await call("halt", { ...scope(all ? "" : state.book?.symbol), why: form.why.value });
  form.reset();
});

handle($("move"), async (form, seconds) => {
  if (!seconds && !form.to.value) throw new Error("Give a New York time, such as 15:59:00.");
  await call("clock", seconds ? { advance_seconds: Number(seconds) } : { to: form.to.value.trim() });
});

handle($("faults"), async ({ venue, fault, amount }, clear) => {
  const [key, suggested] = FAULTS[fault.value];
  if (clear) await call("faults/clear", { name: venue.value });
  else await call(venuePath(venue.value, "faults"), { [key]: suggested === true || Number(amount.value) });
  return `${venue.value}: ${clear ? "faults cleared" : `${fault.value} ${amount.hidden ? "on" : amount.value}`}`;
});

function suggestAmount() {
  const { fault, amount } = $("faults");
  const [, suggested] = FAULTS[fault.value];
  amount.hidden = suggested === true;
  amount.value = amount.hidden ? "" : suggested;
}

offer($("faults").fault, Object.keys(FAULTS));
$("faults").fault.onchange = suggestAmount;
suggestAmount();

let shownNow;
on(["status"], ({ status }) => {
  const resume = (symbol) => report($("halt"), async () => void (await call("resume", scope(symbol))));
  const cells = ({ symbol, why }) => [
    named(symbol ?? "The market"),
    why,
    { text: "Resume", press: () => resume(symbol) },
  ];
  halts(status.halts.map((halt) => ({ key: halt.symbol, cells: cells(halt) })));
  const clear = (name) => ({
    text: "Clear",
    press: () => report($("halt"), async () => void (await call("faults/clear", { name }))),
  });
  const names = [...new Set(status.injected_faults.map((each) => each.name))];
  const listed = (name) =>
    status.injected_faults.filter((each) => each.name === name).map((each) => `${each.fault} ${each.value}`);
  injected(names.map((name) => ({ key: name, cells: [name, listed(name).join(", "), clear(name)] })));
  const manual = status.clock === "manual";
  $("clock-runs").hidden = manual;
  $("move").hidden = !manual;
  if (manual && shownNow !== status.now) $("move").to.value = `${date(status.now)} ${time(status.now)}`;
  shownNow = status.now;
});

on(["book"], ({ book }) => {
  const away = book?.venues ?? [];
  const selfHelp = ({ venue, self_help: off }) => ({
    text: off ? "End self-help" : "Declare self-help",
    press: () => report($("faults"), async () => void (await call(venuePath(venue, "self-help"), { off }))),
  });
  const cells = (v) => [v.venue, condition(v), count(v.unanswered), count(v.timeouts_in_a_row), selfHelp(v)];
  venues(away.map((venue) => ({ key: venue.venue, cells: cells(venue) })));
  offer(
    $("faults").venue,
    away.map((venue) => venue.venue),
  );
  $("faults").hidden = !away.length;
  $("halt-symbol").disabled = !book;
  say($("halt-symbol"), `Halt ${shortName(book?.symbol ?? "")}`);
});
