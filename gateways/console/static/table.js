// A live table. A row keeps its element from frame to frame, so focus and clicks survive updates.

import { html, printable, say } from "./dom.js";

// `columns` are [heading, class]. A cell is text, or {text, tone, hint, share, press}: `share` draws a bar, and `press`
// a button. `choose` gets a row's item, and the column in which it was chosen.
export function table(node, columns, { empty = "", choose, follow = false } = {}) {
  const head = html("tr", {}, ...columns.map(([title, kind = ""]) => html("th", { class: kind, scope: "col" }, title)));
  const body = html("tbody");
  const notice = html("td", { class: "empty", colspan: columns.length }, empty);
  const foot = html("tfoot", {}, html("tr", {}, notice));
  const rows = new Map();
  node.append(html("thead", {}, head), body, foot);

  function newRow() {
    const row = html("tr", {}, ...columns.map(() => html("td")));
    if (!choose) return row;
    row.onclick = (event) => choose(row.item, event.target.cellIndex);
    row.onkeydown = (event) => {
      if (event.target !== row) return;
      const next = { ArrowDown: row.nextSibling, ArrowUp: row.previousSibling }[event.key];
      const column = { ArrowLeft: 0, ArrowRight: columns.length - 1 }[event.key];
      if (event.key === "Enter" || event.key === " " || column !== undefined) choose(row.item, column);
      else if (!next) return;
      next?.focus();
      if (next && follow) choose(next.item);
      event.preventDefault();
    };
    return row;
  }

  // Each entry is {key, cells, item, tone, current}.
  return function draw(entries, emptyText = empty) {
    const keys = new Set(entries.map((entry) => entry.key));
    for (const [key, row] of rows) {
      if (keys.has(key)) continue;
      row.remove();
      rows.delete(key);
    }
    entries.forEach((entry, at) => {
      const row = rows.get(entry.key) ?? newRow();
      rows.set(entry.key, row);
      row.item = entry.item;
      row.className = entry.tone ?? "";
      if (choose) {
        row.tabIndex = at ? -1 : 0;
        row.setAttribute("aria-current", Boolean(entry.current));
      }
      entry.cells.forEach((cell, column) => drawCell(row.children[column], cell, columns[column][1] ?? ""));
      if (body.children[at] !== row) body.insertBefore(row, body.children[at] ?? null);
    });
    foot.hidden = entries.length > 0;
    say(notice, emptyText);
  };
}

function drawCell(node, cell, kind) {
  const { text, tone = "", share, press, hint } = cell instanceof Object ? cell : { text: cell };
  if (share !== undefined) node.style.setProperty("--share", `${Math.round(share * 100)}%`);
  // Text that may be cut short is whole in the cell's tooltip.
  const title = printable(hint ?? (/clip|rest/.test(kind) ? text : ""));
  if (node.title !== title) node.title = title;
  if (!press) return say(node, text, `${kind} ${tone}`);
  const button = node.firstElementChild ?? node.appendChild(html("button", { type: "button" }));
  node.className = kind;
  say(button, text);
  button.onclick = (event) => {
    event.stopPropagation();
    press();
  };
}
