// Dictated answers, and events in the simulated market.

import { $, offer, say } from "./dom.js";
import { call, handle, on, state } from "./link.js";
import { named } from "./series.js";
import { table } from "./table.js";

// Each event's route, and the amounts that it takes with what to suggest.
const EVENTS = {
  Jump: ["jump", { percent: -2 }],
  Trend: ["trend", { percent: 2, seconds: 60 }],
  "Burst of volatility": ["burst", { times: 5, seconds: 30 }],
  "Liquidity dries up": ["dry-up", { seconds: 30 }],
};
const AMOUNTS = ["percent", "times", "seconds"];
const ANY_SESSION = "any session";

const rules = table($("answers"), [["When", "wrap"], ["Then", "wrap"], ["Lasts"]], {
  empty: "No answer is dictated: the market answers every request.",
});

handle($("answer"), async (form, clear) => {
  if (clear) return void (await call("answers/clear", {}));
  const when = {
    request: form.request.value,
    ...(form.session.value !== ANY_SESSION && { session: form.session.value }),
    ...(form.here.checked && { symbol: state.book?.symbol }),
  };
  await call("answers", { then: form.steps.value, when, once: form.once.checked });
});

handle($("event"), async (form) => {
  const [route, amounts] = EVENTS[form.kind.value];
  const terms = Object.fromEntries(Object.keys(amounts).map((name) => [name, form[name].value]));
  const { symbol, note } = await call(`simulation/${encodeURIComponent(subject())}/${route}`, terms);
  return `${named(symbol)}: ${form.kind.value.toLowerCase()}${note ? `; ${note}` : ""}`;
});

// An option follows its underlying.
const subject = () => state.book?.underlying ?? state.book?.symbol ?? "";

function suggestAmounts() {
  const form = $("event");
  const [, amounts] = EVENTS[form.kind.value];
  for (const name of AMOUNTS) {
    form[name].parentElement.hidden = !(name in amounts);
    form[name].value = amounts[name] ?? "";
  }
}

offer($("event").kind, Object.keys(EVENTS));
$("event").kind.onchange = suggestAmounts;
suggestAmounts();

on(["reference"], ({ reference }) => {
  $("event").hidden = !reference.has_traders;
  $("no-traders").hidden = reference.has_traders;
});
on(["book"], () => say($("dictate"), `Apply to ${subject()}`));
on(["sessions"], ({ sessions }) =>
  offer($("answer").session, [ANY_SESSION, ...sessions.shown.map((each) => each.session)]),
);
on(["answers"], ({ answers }) => {
  const phrase = ([key, value]) => `${key} ${value instanceof Object ? JSON.stringify(value) : named(value)}`;
  const row = ({ when, then, once, from }, key) => ({
    key,
    cells: [
      Object.entries(when).map(phrase).join(", "),
      then.join("; "),
      once ? "once" : from === "run time" ? "until cleared" : "configured",
    ],
  });
  rules((answers ?? []).map(row));
});
