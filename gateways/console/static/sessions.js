// Sessions and what the operator can do to one, refused logons, and the chosen session's messages, decoded.

import { $, say } from "./dom.js";
import { count, time } from "./format.js";
import { call, handle, on, state, watching } from "./link.js";
import { named } from "./series.js";
import { table } from "./table.js";

const TONES = { "logged on": "good", away: "dim" };
const TAG = {
  BeginSeqNo: 7,
  ClOrdID: 11,
  EndSeqNo: 16,
  LastPx: 31,
  LastQty: 32,
  MsgSeqNum: 34,
  MsgType: 35,
  NewSeqNo: 36,
  OrderQty: 38,
  Price: 44,
  Side: 54,
  Symbol: 55,
  Text: 58,
  TestReqID: 112,
  ExecType: 150,
};
const REJECTS = ["3", "9", "j"]; // Reject, OrderCancelReject and BusinessMessageReject
// A message's summary: one phrase from each of these lists of tags.
const GIST = [
  [TAG.ClOrdID],
  [TAG.ExecType, TAG.LastQty, TAG.LastPx],
  [TAG.Side, TAG.OrderQty, TAG.Symbol, TAG.Price],
  [TAG.TestReqID],
  [TAG.BeginSeqNo, TAG.EndSeqNo],
  [TAG.NewSeqNo],
  [TAG.Text],
];
const PREFIXES = {
  [TAG.Price]: "at ",
  [TAG.LastPx]: "at ",
  [TAG.BeginSeqNo]: "from ",
  [TAG.EndSeqNo]: "to ",
  [TAG.NewSeqNo]: "next ",
};

const numbers = ["Next in", "Next out", "Open"].map((title) => [title, "number"]);
const sessions = table($("sessions"), [["Session", "clip"], ["State"], ["Version, peer", "rest"], ...numbers], {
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
const fields = table($("fields"), [["Tag", "number"], ["Name"], ["Value", "code wrap"]], {
  empty: "Choose a message.",
});
let decoded = null;

const meaning = (tag, value) => {
  const names = state.reference.meanings[tag] ?? {};
  return Object.hasOwn(names, value) ? names[value].replaceAll("_", " ") : "";
};

function watch(name) {
  watching.session = name;
  say($("control").querySelector("output"), "");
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

const chosen = () => state.sessions.shown.find((each) => each.session === watching.session);

handle($("control"), async (_, action) => {
  const { session, firm } = chosen();
  const path = `sessions/${encodeURIComponent(session)}`;
  if (action === "kill" || action === "revive")
    await call(`firms/${encodeURIComponent(firm)}/kill`, { off: action === "revive" });
  else if (action === "drop") await call(`${path}/faults`, { drop: true });
  else await call(`${path}/${action}`, {});
});

function drawControls({ killed }) {
  const { peer, state: condition, firm } = chosen() ?? {};
  const { disconnect, drop, suspend, kill } = $("control");
  const [isSuspended, isKilled] = [condition === "suspended", killed.includes(firm)];
  $("control").hidden = !condition;
  disconnect.disabled = drop.disabled = !peer;
  suspend.value = isSuspended ? "reinstate" : "suspend";
  kill.value = isKilled ? "revive" : "kill";
  say(suspend, isSuspended ? "Reinstate" : "Suspend");
  say(kill, isKilled ? `End the kill of ${firm}` : `Kill ${firm}`);
}

function drawSessions({ sessions: { shown, count: all }, status }) {
  drawControls(status);
  const row = (each) => ({
    key: each.session,
    item: each.session,
    current: each.session === watching.session,
    cells: [
      each.session,
      { text: each.state, tone: TONES[each.state] ?? "warn" },
      [each.version, each.peer].filter(Boolean).join(", "),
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
    const refused = REJECTS.includes(values.get(TAG.MsgType)) || values.get(TAG.ExecType) === "8";
    const phrase = (tags) => tags.filter((tag) => values.has(tag)).map((tag) => (PREFIXES[tag] ?? "") + words(tag));
    const gist = GIST.map((tags) => phrase(tags).join(" ")).filter(Boolean);
    const cells = [
      { text: stamp.slice(9, 21), tone: "dim" },
      { text: way === "in" ? "→ in" : "← out", tone: way === "in" ? "accent" : "dim" },
      values.get(TAG.MsgSeqNum),
      { text: words(TAG.MsgType), tone: refused ? "bad" : "" },
      named(gist.join(" · ")),
    ];
    return { key: `${name} ${key}`, item: line, current: key === decoded, cells };
  };
  say($("watched"), name ? `Messages of ${name}` : "Messages");
  const waiting = name ? "Loading…" : "Choose a session. What it sends is recorded from then on.";
  messages(ready ? latest.lines.map(row) : [], ready ? "No messages yet." : waiting);
}

on(["sessions", "status"], drawSessions);
on(["messages"], drawMessages);
on(["refusals"], ({ refusals: refused }) => {
  const cells = (each) => [time(Date.parse(each.time)), each.session, each.peer, { text: each.why, tone: "warn" }];
  refusals(refused.map((each, key) => ({ key, cells: cells(each) })));
  say($("refused"), refused.length ? `${refused.length} refused` : "");
});
