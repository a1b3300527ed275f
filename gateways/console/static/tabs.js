// The tabs of the lower half.

import { $ } from "./dom.js";

export const tabs = [...document.querySelectorAll("[role=tab]")];

export function showTab(id) {
  for (const tab of tabs) {
    const panel = $(tab.getAttribute("aria-controls"));
    panel.hidden = panel.id !== id;
    tab.tabIndex = panel.hidden ? -1 : 0;
    tab.setAttribute("aria-selected", !panel.hidden);
  }
}

export function goTo(tab) {
  showTab(tab.getAttribute("aria-controls"));
  tab.focus();
}

tabs.forEach((tab, at) => {
  tab.onclick = () => goTo(tab);
  tab.onkeydown = ({ key }) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (by) goTo(tabs.at((at + by) % tabs.length));
  };
});
showTab("orders-tab");
