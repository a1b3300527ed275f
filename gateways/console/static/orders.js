// Finding an order, fetching its explanation, and what the operator can do to it.

import { $, html, say } from "./dom.js";
import { count, sideTone } from "./format.js";
import { call, handle, on } from "./link.js";
import { named } from "./series.js";
import { table } from "./table.js";
import { showTab } from "./tabs.js";
import { timeline } from "./timeline.js";

const REFRESH_MS = 1000;
const field = $("search").text;
const numbers = ["Limit", "Filled"].map((title) => [title, "number"]);
const columns = [["ClOrdID", "code"], ["Session", "clip"], ["Order", "rest wrap"], ...numbers, ["State"]];
const list = table($("orders"), columns, { choose: (order) => explain(order) });
const invitation = $("story").firstElementChild;

let found = [];
let chosen = null; // {clientId, session, order, progress}
let stale = false;
let searches = 0;
let typing;
let telling = Promise.resolve();

const progressOf = (order) => `${order.state} ${order.filled} ${order.shares} ${order.price} ${order.client_id}`;
const NET = /net (\S+), /;
// A complex order is known by its legs, and not by the first leg's symbol.
const subject = ({ symbol, peg, terms }) =>
  named(
    NET.test(terms) ? terms.replace(NET, "").replace("legs", "of") : [symbol, peg, terms].filter(Boolean).join(", "),
  );
const isOver = (order) => ["filled", "cancelled", "expired", "rejected"].includes(order.state);

// An order that the list no longer holds keeps all its buttons, and the exchange says what cannot be done.
function drawActions() {
  const form = $("act");
  const order = found.find((each) => each.order === chosen?.order);
  form.hidden = !chosen?.order;
  for (const control of form.querySelectorAll("input, button")) {
    const cannotFill = isOver(order ?? {}) || (control.value !== "cancel" && NET.test(order?.terms));
    control.disabled = Boolean(order) && (control.value === "bust" ? !order.filled : cannotFill);
  }
}

function draw() {
  const row = (order) => ({
    key: order.order,
    item: order,
    current: order.order === chosen?.order,
    cells: [
      {
        text: order.first_client_id,
        tone: order.first_client_id.length > 14 ? "long" : "",
        hint: [...new Set([order.first_client_id, order.client_id])].join(", replaced as "),
      },
      order.session,
      { text: `${order.side} ${count(order.shares)} ${subject(order)}`, tone: sideTone(order.side) },
      order.price ?? order.terms?.match(NET)?.[1] ?? (order.peg ? "" : "market"),
      count(order.filled),
      { text: order.state, tone: isOver(order) ? "dim" : "" },
    ],
  });
  const none = "None of the latest orders matches. Enter looks for this exact ClOrdID in the journal.";
  list(found.map(row), field.value ? none : "No orders yet. Send one over FIX, or with the ticket.");
  drawActions();
}

async function search() {
  const mine = ++searches;
  try {
    const { orders } = await call(`orders?${new URLSearchParams({ containing: field.value.trim(), limit: 40 })}`);
    if (mine !== searches) return;
    found = orders;
    draw();
  } catch (error) {
    list([], error.message);
  }
  // An explanation reads the journal, so it is fetched again only when its order has changed.
  const order = found.find((each) => each.order === chosen?.order);
  if (!order) return;
  if (chosen.progress && chosen.progress !== progressOf(order)) tell(chosen);
  chosen.progress = progressOf(order);
}

// Fetch one explanation at a time, and only the latest chosen: each starts a process on the exchange's machine.
function tell(asked) {
  telling = telling.then(() => asked === chosen && fetchStory(asked));
}

async function fetchStory(asked) {
  const query = asked.session ? `?${new URLSearchParams({ session: asked.session })}` : "";
  let parts;
  try {
    const { stories } = await call(`explanations/${encodeURIComponent(asked.clientId)}${query}`);
    // A ClOrdID may have been used on other days, or by others. The buttons are for one order, so only it is shown.
    const own = stories.filter((story) => story.order && story.order === asked.order);
    if (stories.length === 1) asked.order ??= stories[0].order;
    parts = (own.length ? own : stories).map(timeline);
  } catch (error) {
    parts = [html("p", { class: "empty", role: "alert" }, error.message)];
  }
  if (asked !== chosen) return;
  $("story").replaceChildren(...parts);
  search();
}

export function explain(order, { reveal = true } = {}) {
  const { client_id: clientId, session } = order;
  chosen = { clientId, session, order: order.order, progress: order.state && progressOf(order) };
  $("act").reset();
  say($("act").querySelector("output"), "");
  draw();
  if (reveal) showTab("orders-tab");
  $("story").replaceChildren(html("p", { class: "empty" }, `Reading the journal for ${clientId}…`));
  tell(chosen);
}

const DONE = { fill: "Filled.", cancel: "Cancelled.", bust: "Its latest fill is broken." };

handle($("act"), async ({ shares, price }, action) => {
  const terms = action === "fill" ? { shares: shares.value || null, price: price.value || null } : {};
  const { state } = await call(`orders/${chosen.order}/${action}`, terms);
  if (!found.some((each) => each.order === chosen.order)) tell(chosen);
  search();
  return state === "pending cancel"
    ? "It will be cancelled when its shares are back from the away venues."
    : DONE[action];
});

field.oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(search, 150);
};
field.onkeydown = (event) => {
  if (event.key === "ArrowDown") $("orders").querySelector("tr[tabindex]")?.focus();
};
$("search").onsubmit = (event) => {
  event.preventDefault();
  if (field.value.trim()) explain({ client_id: field.value.trim() });
};

// After a reconnection this may be another market, in which the same numbers are other orders.
on(["reference"], () => {
  [chosen, found] = [null, []];
  $("story").replaceChildren(invitation);
  draw();
  search();
});
on(["executions"], () => (stale = true));

// The list is not refreshed under the pointer. A search is refreshed less often, as it costs the exchange more.
let ticks = 0;
setInterval(() => {
  if (!stale || (field.value && ++ticks % 2) || $("orders-tab").hidden || $("orders").matches(":hover")) return;
  stale = false;
  search();
}, REFRESH_MS);
