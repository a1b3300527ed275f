// The connection to the exchange: the token, the feed of frames, and calls to the HTTP API.

import { $, say } from "./dom.js";

const BAD_TOKEN = 4401;
const SILENCE_MS = 5000;
const LONGEST_RETRY_MS = 4000;
const STATES = { live: "Live", reconnecting: "Reconnecting", locked: "Not authorised" };

export const state = {}; // the latest of each section
export const watching = { symbol: sessionStorage.getItem("symbol") ?? "", session: "" };

const painters = [];
let socket, timer;
let retryMs = 250;
let owed = false; // a request for a frame, put off while the page is hidden

export const on = (sections, paint) => painters.push([sections, paint]);

export async function call(path, body) {
  const headers = { Authorization: `Bearer ${sessionStorage.getItem("token")}` };
  let response, answer;
  try {
    response = await fetch(`/api/${path}`, { headers, ...(body && { method: "POST", body: JSON.stringify(body) }) });
    answer = await response.json();
  } catch {
    throw new Error(`The exchange did not answer${body ? ": check whether this was done before trying again" : ""}.`);
  }
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// Runs an action, and shows in a form what it returns or why it failed.
export async function report(form, action) {
  const output = form.querySelector("output");
  try {
    say(output, await action(), "");
  } catch (error) {
    say(output, error.message.replace(/^bad request body: |`/g, ""), "bad");
  }
}

// The action gets the form, and the value of the button that was pressed.
export function handle(form, action) {
  form.onsubmit = (event) => {
    event.preventDefault();
    report(form, () => action(form, event.submitter?.value));
  };
}

function show(link, why = "") {
  if (document.body.dataset.link !== link) {
    document.body.dataset.link = link;
    say($("link"), STATES[link]);
    $("login").hidden = link !== "locked";
    $("outage").hidden = link !== "reconnecting";
    if (link === "locked") $("login").token.focus();
  }
  say($(link === "locked" ? "login-why" : "outage"), why);
}

function hangUp() {
  clearTimeout(timer);
  owed = false;
  if (!socket) return;
  socket.onopen = socket.onmessage = socket.onclose = null;
  socket.close();
}

function lost({ code, reason }) {
  hangUp();
  if (code === BAD_TOKEN) return show("locked", "The exchange refused that token.");
  const stale = state.status ? " What is shown is out of date." : "";
  show("reconnecting", `No connection to the exchange${reason ? `: ${reason}` : ""}.${stale} Trying again…`);
  timer = setTimeout(connect, retryMs);
  retryMs = Math.min(2 * retryMs, LONGEST_RETRY_MS);
}

function expectAnswer() {
  clearTimeout(timer);
  timer = setTimeout(lost, SILENCE_MS, { reason: "it has stopped answering" });
}

function ask(extra) {
  socket.send(JSON.stringify({ ...watching, ...extra }));
  expectAnswer();
}

function connect() {
  hangUp();
  const token = sessionStorage.getItem("token");
  if (!token) return show("locked");
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/console/feed`);
  expectAnswer();
  socket.onopen = () => ask({ token });
  socket.onclose = lost;
  socket.onmessage = ({ data }) => {
    const frame = JSON.parse(data);
    Object.assign(state, frame);
    retryMs = 250;
    show("live");
    for (const [sections, paint] of painters) if (sections.some((name) => name in frame)) paint(state);
    // Asking as late as possible lets the next frame follow a choice made in the meantime.
    clearTimeout(timer);
    timer = setTimeout(() => (owed = document.hidden) || ask(), 230);
  };
}

function takeTokenFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) sessionStorage.setItem("token", token);
  history.replaceState(null, "", location.pathname);
  connect();
}

export function start() {
  $("login").onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", event.target.token.value.trim());
    event.target.reset();
    connect();
  };
  document.addEventListener("visibilitychange", () => {
    if (!owed || document.hidden) return;
    owed = false;
    ask();
  });
  addEventListener("hashchange", takeTokenFromAddress);
  takeTokenFromAddress();
}
