// The option chain. Choosing a call or a put shows that series in the rest of the page.

import { $, html, offer } from "./dom.js";
import { count, padded, places } from "./format.js";
import { choose } from "./header.js";
import { on, state, watching } from "./link.js";
import { expiryName } from "./series.js";
import { table } from "./table.js";

const SIDE = ["Volume", "Last", "Bid", "Offer"];
const numbers = (titles) => titles.map((title) => [title, "number"]);
const strikes = table(
  $("chain"),
  [...numbers(SIDE), ["Strike", "strike"], ...numbers(["Bid", "Offer", "Last", "Volume"])],
  {
    empty: "No option series is listed.",
    choose: ({ call, put }, column) => {
      const series = column > SIDE.length ? (put ?? call) : (call ?? put);
      if (series) choose(series.symbol);
    },
  },
);
$("chain").tHead.prepend(
  html("tr", {}, html("th", { colspan: 4 }, "Calls"), html("th"), html("th", { colspan: 4 }, "Puts")),
);

const { underlying, expiry } = $("chain-of");

// The old rows go at once, so that a quick click cannot choose a series of the old chain.
function ask(date) {
  Object.assign(watching, { underlying: underlying.value, expiry: date });
  draw(state);
}

underlying.onchange = () => ask(0);
expiry.onchange = () => ask(Number(expiry.value));

on(["reference"], ({ reference }) => ($("chain-button").hidden = !reference.has_options));

function draw({ chain, book }) {
  const isAsked = (name) => !watching[name] || watching[name] === chain[name];
  if (!chain) return strikes([]);
  if (!isAsked("underlying") || !isAsked("expiry")) return strikes([], "Loading…");
  offer(underlying, chain.underlyings);
  offer(expiry, chain.expiries.map(String), expiryName);
  if (document.activeElement !== underlying) underlying.value = chain.underlying;
  if (document.activeElement !== expiry) expiry.value = chain.expiry;
  const width = places(...chain.strikes.map((row) => row.strike));
  const cells = (series) => {
    const cell = (text, tone = "") => ({
      text,
      tone: `${tone} ${series && series.symbol === book?.symbol ? "chosen" : ""}`,
    });
    const price = (name, tone) => cell(series ? (series[name] ?? "–") : "", tone);
    return [price("bid", "buy"), price("ask", "sell"), price("last"), cell(count(series?.volume || null), "dim")];
  };
  const row = (item) => {
    const [bid, ask, last, volume] = cells(item.call);
    return { key: item.strike, item, cells: [volume, last, bid, ask, padded(item.strike, width), ...cells(item.put)] };
  };
  strikes(chain.strikes.map(row));
}

on(["chain", "book"], draw);
