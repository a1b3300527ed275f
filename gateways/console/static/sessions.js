// Sessions, refused logons, and the chosen session's messages, decoded.

import { $, say } from "./dom.js";
import { count, time } from "./format.js";
import { on, state, watching } from "./link.js";
import { table } from "./table.js";

const TONES = { "logged on": "good", away: "dim" };
const GIST = [[11], [150, 32, 31], [54, 38, 55, 44], [112], [7, 16], [36], [58]]; // phrases, by their tags
const PREFIXES = { 44: "at ", 31: "at ", 7: "from ", 16: "to ", 36: "next " };

const numbers = ["Next in", "Next out", "Open"].map((title) => [title, "number"]);
const sessions = table($("sessions"), [["Session", "clip"], ["State"], ["Version"], ["Peer", "rest"], ...numbers], {
  empty: "No sessions. Add one under [[sessions]], or with roundlot ctl add-session.",
  choose: watch,
});
const refusals = table($("refusals"), [["Time", "code"], ["CompID", "clip"], ["Peer"], ["Why", "wrap"]], {
  empty: "No logon has been refused.",
});
const messages = table($("messages"), [["UTC", "code"], ["Way"], ["Seq", "number"], ["Type"], ["Gist", "rest"]], {
  choose: decode,
  follow: true,
});
const fields = table($("fields"), [["Tag", "number"], ["Name"], ["Value", "code wrap"]], { empty: "Choose a message." });
let decoded = null;

const meaning = (tag, value) => {
  const names = state.reference.meanings[tag] ?? {};
  return Object.hasOwn(names, value) ? names[value].replaceAll("_", " ") : "";
};

function watch(name) {
  watching.session = name;
  decode(null);
  drawSessions(state);
}

function decode(line) {
  decoded = line?.[0];
  const row = ([tag, value], key) => {
    const words = meaning(tag, value);
    const name = { text: state.reference.tags[tag], tone: "dim" };
    return { key, cells: [tag, name, words ? `${value} (${words})` : value] };
  };
  fields((line?.[3] ?? []).map(row));
  drawMessages(state);
}

function drawSessions({ sessions: { shown, count: all } }) {
  const row = (each) => ({
    key: each.session,
    item: each.session,
    current: each.session === watching.session,
    cells: [
      each.session,
      { text: each.state, tone: TONES[each.state] ?? "warn" },
      each.version,
      each.peer,
      ...[each.next_in, each.next_out, each.open_orders].map(count),
    ],
  });
  sessions(shown.map(row));
  $("more-sessions").hidden = all === shown.length;
  say($("more-sessions"), `And ${count(all - shown.length)} more: roundlot ctl sessions lists them all.`);
}

function drawMessages({ messages: latest }) {
  const name = watching.session;
  const ready = latest?.session === name;
  const row = (line) => {
    const [key, way, stamp, pairs] = line;
    const values = new Map(pairs);
    const words = (tag) => meaning(tag, values.get(tag) ?? "") || values.get(tag);
    const refused = ["3", "9", "j"].includes(values.get(35)) || values.get(150) === "8";
    const phrase = (tags) => tags.filter((tag) => values.has(tag)).map((tag) => (PREFIXES[tag] ?? "") + words(tag));
    const gist = GIST.map((tags) => phrase(tags).join(" ")).filter(Boolean);
    const cells = [
      { text: stamp.slice(9, 21), tone: "dim" },
      { text: way === "in" ? "→ in" : "← out", tone: way === "in" ? "accent" : "dim" },
      values.get(34),
      { text: words(35), tone: refused ? "bad" : "" },
      gist.join(" · "),
    ];
    return { key: `${name} ${key}`, item: line, current: key === decoded, cells };
  };
  say($("watched"), name ? `Messages of ${name}` : "Messages");
  const waiting = name ? "Loading…" : "Choose a session. What it sends is recorded from then on.";
  messages(ready ? latest.lines.map(row) : [], ready ? "No messages yet." : waiting);
}

on(["sessions"], drawSessions);
on(["messages"], drawMessages);
on(["refusals"], ({ refusals: refused }) => {
  const cells = (each) => [time(Date.parse(each.time)), each.session, each.peer, { text: each.why, tone: "warn" }];
  refusals(refused.map((each, key) => ({ key, cells: cells(each) })));
  say($("refused"), refused.length ? `${refused.length} refused` : "");
});
