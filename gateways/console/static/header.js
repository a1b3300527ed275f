// The chosen symbol, its prices, and the state of the market.

import { $, offer, say } from "./dom.js";
import { date, places, time } from "./format.js";
import { call, on, state, watching } from "./link.js";
import { named, shortName, symbolNamed } from "./series.js";

const field = $("symbol");

export function choose(symbol) {
  Object.assign(watching, { symbol, underlying: "", expiry: 0 });
  field.value = named(symbol);
  sessionStorage.setItem("symbol", symbol);
}

export function step(by) {
  const { symbols = [] } = state;
  if (symbols.length)
    choose(symbols.at((symbols.indexOf(watching.symbol || state.book?.symbol) + by) % symbols.length));
}

// Clear the field, so that it offers every symbol and not only those that match.
field.onfocus = () => ([field.placeholder, field.value] = [named(state.book?.symbol), ""]);
field.onblur = () => (field.value = named(watching.symbol || state.book?.symbol));
field.oninput = () => field.setCustomValidity("");
field.onchange = async () => {
  const typed = field.value.trim();
  if (!typed) return;
  const symbol = state.symbols?.find((each) => each === typed || named(each) === typed) ?? symbolNamed(typed);
  try {
    await call(`books/${encodeURIComponent(symbol)}?depth=1`);
    choose(symbol);
    field.blur();
  } catch (error) {
    field.setCustomValidity(error.message);
    field.reportValidity();
  }
};

on(["symbols"], ({ symbols }) => offer($("symbols"), symbols.map(named)));

on(["book", "status", "reference"], ({ book, status, reference }) => {
  if (document.activeElement !== field) field.value = named(book?.symbol);
  field.title = book?.symbol ?? "";
  field.classList.toggle("series", reference.has_options);
  document.title = `${named(book?.symbol)} ${book?.last ?? ""} · ${reference.name}`;
  const { last, previous_close: close, nbbo: [bid, ask] = [] } = book ?? {};
  const change = last && close ? last - close : null;
  const signed = (number, digits) => `${number < 0 ? "−" : "+"}${Math.abs(number).toFixed(digits)}`;
  const moved = change === null ? "" : `${signed(change, places(last, close))} (${signed((100 * change) / close, 2)}%)`;
  say($("last"), last ?? "–");
  say($("change"), moved, change < 0 ? "sell" : change > 0 ? "buy" : "");
  say($("nbbo"), `${bid ?? "–"} × ${ask ?? "–"}`);
  const alerts = [
    status.faults && `Internal error ${status.faults} at ${time(Date.parse(status.last_fault.time))}: see the log`,
    book?.halted && `${shortName(book.symbol)} is halted`,
    status.killed.length && `Kill switch: ${status.killed.slice(0, 3).join(", ")}`,
    status.injected_faults.length && "Faults are injected",
    status.halted_until && `Circuit breaker until ${time(Date.parse(status.halted_until))}`,
    status.quotes === "manual" && "Our quotes are manual",
    bid && ask && bid - ask >= 0 && (bid === ask ? "Locked market" : "Crossed market"),
  ];
  say($("alerts"), alerts.filter(Boolean).join(" · "));
  const phase = ["closed", "queuing"].includes(status.phase) ? status.phase : `${status.phase} session`;
  say(
    $("phase"),
    `${status.rulebook} rules · ${phase} · clock ${status.clock.replace("_", " ")} · ${date(status.now)}`,
  );
  say($("clock"), `${time(status.now)} ET`);
});
