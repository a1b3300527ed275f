// The depth ladder, the venues' quotes and the tape.

import { $, say } from "./dom.js";
import { count, padded, places, preciseTime } from "./format.js";
import { call, handle, on, state } from "./link.js";
import { table } from "./table.js";
import { setPrice } from "./ticket.js";

const numbers = (...titles) => titles.map((title) => [title, "number"]);
const depth = table($("depth"), numbers("Bids", "Price", "Offers", "Clients"), {
  empty: "Nothing is displayed here. Rest an order with the ticket.",
  choose: (price) => setPrice(price),
});
const quotes = table($("quotes"), [["Venue"], ...numbers("Size", "Bid", "Offer", "Size"), ["State"]]);
const tape = table($("tape"), [["Time", "code"], ...numbers("Price", "Size"), ["Terms", "rest dim"]], {
  empty: "No trades here in this symbol.",
  choose: chooseTrade,
});
let chosenTrade = null;

function chooseTrade(sale) {
  const [trade, , price, shares] = sale ?? [];
  chosenTrade = trade === chosenTrade || !shares ? null : trade;
  $("bust").hidden = !chosenTrade;
  say($("bust").querySelector("output"), "");
  say($("bust").querySelector("span"), chosenTrade ? `#${trade}: ${count(shares)} at ${price}` : "");
  drawTape(state);
}

handle($("bust"), async () => {
  await call(`trades/${chosenTrade}/bust`, { own_motion: true });
  chooseTrade(null);
});

function drawDepth({ bids = [], asks = [], clients = [[], []] }) {
  const levels = [...bids, ...asks];
  const largest = Math.max(1, ...levels.map((level) => level.size));
  const width = places(...levels.map((level) => level.price));
  const row = ({ price, size }, side, inside) => {
    const bar = { text: count(size), tone: `bar ${side}`, share: size / largest };
    const theirs = clients[side === "buy" ? 0 : 1].find((each) => each.price === price);
    const shares = theirs && `${count(theirs.size)}${theirs.has_more ? "+" : ""}`;
    const mark = theirs
      ? { text: shares, tone: "accent", hint: `Of these shares, ${shares} are from ${theirs.sessions.join(", ")}` }
      : "";
    const cells = side === "buy" ? [bar, padded(price, width), "", mark] : ["", padded(price, width), bar, mark];
    return { key: side + price, item: price, cells, tone: `${inside ? "inside" : ""} ${theirs ? "client" : ""}` };
  };
  depth([...asks.map((level) => row(level, "sell")).reverse(), ...bids.map((level, at) => row(level, "buy", !at))]);
  // The inside market stays in the middle, unless the reader is looking elsewhere in the ladder.
  const ladder = $("ladder");
  const inside = $("depth").querySelector(".inside")?.offsetTop ?? ladder.scrollHeight;
  if (!ladder.matches(":hover, :focus-within")) ladder.scrollTop = inside - ladder.clientHeight / 2 - 11;
}

function drawAuction({ auction }) {
  $("auction").hidden = !auction;
  if (!auction) return;
  const match = auction.price ? `${count(auction.matched)} match at ${auction.price}` : "nothing matches yet";
  const left = auction.imbalance ? `imbalance ${count(auction.imbalance)} to ${auction.side}` : "no imbalance";
  say($("auction"), `Auction: ${match}, ${left}`);
}

const STATES = { limit_up: "Limit up", limit_down: "Limit down", straddle: "Straddle" };

function drawLimits({ limits }) {
  $("limits").hidden = !limits;
  if (!limits) return;
  const paused = limits.state === "paused" && `Paused until ${limits.reopens?.slice(11, 19) ?? "the close"}`;
  const parts = [
    paused || STATES[limits.state],
    !paused && limits.upper_band && `Bands ${limits.lower_band} to ${limits.upper_band}`,
    limits.upper_collar && `Collars ${limits.lower_collar} to ${limits.upper_collar}`,
    limits.short_sale_restriction && "Short sales restricted",
  ];
  say($("limits"), parts.filter(Boolean).join(" · "));
  $("limits").className = limits.state || limits.short_sale_restriction ? "warn" : "dim";
}

export function condition({ connected, self_help, quotes }) {
  const manual = quotes.some((quote) => quote?.manual);
  const faults = [!connected && "disconnected", self_help && "self-help", manual && "manual"].filter(Boolean);
  return { text: faults.join(", ") || "automated", tone: faults.length ? "warn" : "dim" };
}

function drawQuotes(book, ourName, manual) {
  const ours = { venue: ourName, connected: true, quotes: book.own.map((quote) => quote && { ...quote, manual }) };
  const venues = [ours, ...book.venues];
  const width = places(...venues.flatMap((venue) => venue.quotes.map((quote) => quote?.price)));
  const row = (venue, key) => {
    const [bid, ask] = venue.quotes.map((quote, at) => {
      const protectedQuote = quote && !quote.manual && !venue.self_help;
      const tone = protectedQuote ? `${at ? "sell" : "buy"} ${quote.price === book.nbbo[at] ? "best" : ""}` : "dim";
      return { price: { text: padded(quote?.price, width) || "–", tone }, size: count(quote?.size) };
    });
    return { key, cells: [venue.venue, bid.size, bid.price, ask.price, ask.size, condition(venue)] };
  };
  quotes(venues.map(row));
}

on(["book", "status"], ({ book, reference, status }) => {
  drawDepth(book ?? {});
  drawAuction(book ?? {});
  drawLimits(book ?? {});
  if (book) drawQuotes(book, reference.name, status.quotes === "manual");
  else quotes([], "No symbol is listed.");
});

function drawTape({ tape: sales }) {
  const width = places(...sales.map((sale) => sale[2]));
  const row = (item, at) => {
    const [key, ms, price, shares, terms, , bought, sold] = item;
    const move = price - (sales[at + 1]?.[2] ?? price);
    const shown = { text: padded(price, width), tone: move > 0 ? "buy" : move < 0 ? "sell" : "" };
    const cells = [{ text: preciseTime(ms), tone: "dim" }, shown, count(shares), terms.replaceAll("_", " ")];
    return {
      key,
      item,
      cells,
      current: key === chosenTrade,
      tone: !shares ? "broken" : bought || sold ? "client" : "",
    };
  };
  tape(sales.map(row));
}

let tapeOf;
on(["tape"], drawTape);
on(["reference"], () => chooseTrade(null)); // after a reconnection, its number may be another trade's
on(["book"], ({ book }) => {
  if (tapeOf !== book?.symbol) chooseTrade(null);
  tapeOf = book?.symbol;
});
