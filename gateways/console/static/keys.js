// Keyboard shortcuts. None of them sends anything: that always takes Enter in a form.

import { $ } from "./dom.js";
import { step } from "./header.js";
import { goTo, showTab, tabs } from "./tabs.js";
import { begin } from "./ticket.js";

const zoom = (on) => document.querySelector("main").classList.toggle("zoomed", on);

function trade(side) {
  zoom(false);
  begin(side);
}

const KEYS = {
  g: () => $("symbol").focus(),
  "[": () => step(-1),
  "]": () => step(1),
  b: () => trade("buy"),
  s: () => trade("sell"),
  z: () => zoom(),
  "/": () => {
    showTab("orders-tab");
    $("search").text.focus();
    $("search").text.select();
  },
  ...Object.fromEntries(tabs.map((tab, at) => [at + 1, () => goTo(tab)])),
};

addEventListener("keydown", (event) => {
  const typing = event.target.matches("input:not([type=checkbox]), select");
  if (event.key === "Escape" && typing) return event.target.blur();
  if (typing || event.ctrlKey || event.metaKey || event.altKey || !$("shortcuts").checked || !KEYS[event.key]) return;
  event.preventDefault();
  KEYS[event.key]();
});
