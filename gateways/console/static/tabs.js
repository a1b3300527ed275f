// The tabs of the lower half.

import { $ } from "./dom.js";
import { watching } from "./link.js";

export const tabs = [...document.querySelectorAll("[role=tab]")];

export function showTab(id) {
  for (const tab of tabs) {
    const panel = $(tab.getAttribute("aria-controls"));
    panel.hidden = panel.id !== id;
    tab.tabIndex = panel.hidden ? -1 : 0;
    tab.setAttribute("aria-selected", !panel.hidden);
  }
  Object.assign(watching, { answers: id === "testing-tab", chain: id === "chain-tab" });
}

export function goTo(tab) {
  if (tab.hidden) return;
  showTab(tab.getAttribute("aria-controls"));
  tab.focus();
}

tabs.forEach((tab) => {
  tab.onclick = () => goTo(tab);
  tab.onkeydown = ({ key }) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[key];
    const shown = tabs.filter((each) => !each.hidden);
    if (by) goTo(shown.at((shown.indexOf(tab) + by) % shown.length));
  };
});
showTab("orders-tab");
