// The order ticket and its open orders.

import { $, say } from "./dom.js";
import { count, sideTone } from "./format.js";
import { call, on, report, state } from "./link.js";
import { explain } from "./orders.js";
import { named, shortName } from "./series.js";
import { table } from "./table.js";

const form = $("ticket");
const columns = [["Side"], ["Left", "number"], ["Symbol", "rest wrap"], ["Limit", "number"], ["", "number"]];
const working = table($("working"), columns, {
  empty: "The ticket has no open orders.",
  choose: (order) => explain(order),
});
let sending = false;
let pricedFor;

export function setPrice(price) {
  form.price.value = price;
  form.price.required = false;
  form.price.focus();
}

export function begin(side) {
  form.side.value = side;
  label();
  form.shares.focus();
  form.shares.select();
}

function label() {
  say(
    $("send"),
    `${form.side.selectedOptions[0].text} ${shortName(state.book?.symbol ?? "")}`,
    sideTone(form.side.value),
  );
}

async function send() {
  const order = await call("orders", {
    symbol: state.book?.symbol ?? "",
    side: form.side.value,
    shares: Number(form.shares.value),
    price: form.price.value || null,
    time_in_force: form.time_in_force.value,
    do_not_route: form.do_not_route.checked,
  });
  explain(order, { reveal: false });
  const why = order.why ? `: ${order.why}` : "";
  if (order.state === "rejected") throw new Error(`${order.client_id} rejected${why}`);
  const ended = order.state === "cancelled" ? `, then cancelled${why}` : "";
  return `${order.client_id} accepted${order.filled ? `, ${count(order.filled)} filled at once` : ""}${ended}`;
}

form.side.onchange = label;
form.price.oninput = () => (form.price.required = false);
form.onkeydown = (event) => {
  if (event.key === "Enter" && event.repeat) event.preventDefault(); // a held key sends one order
};
form.onsubmit = async (event) => {
  event.preventDefault();
  if (sending) return;
  sending = true;
  await report(form, send);
  sending = false;
};

const cancel = (order) =>
  report(form, async () => `${order.client_id} ${(await call(`orders/${order.order}/cancel`, {})).state}`);

on(["book"], ({ book }) => {
  // When the symbol changes, the old limit price must not be sent, and must not silently become a market order.
  if (pricedFor && pricedFor !== book?.symbol && form.price.value) {
    const passive = book?.nbbo[form.side.value === "buy" ? 0 : 1];
    form.price.value = book?.last ?? passive ?? book?.previous_close ?? "";
    form.price.required = !form.price.value; // until it is typed in
  }
  pricedFor = book?.symbol;
  label();
});

on(["ticket", "book"], ({ ticket }) =>
  working(
    ticket.map((order) => ({
      key: order.order,
      item: order,
      cells: [
        { text: order.side, tone: sideTone(order.side) },
        count(order.shares - order.filled),
        {
          text: order.symbol === state.book?.symbol ? shortName(order.symbol) : named(order.symbol),
          hint: named(order.symbol),
        },
        order.price ?? "market",
        { text: order.state === "pending cancel" ? "Cancelling" : "Cancel", press: () => cancel(order) },
      ],
    })),
  ),
);
