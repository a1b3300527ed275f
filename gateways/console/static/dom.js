// Building the page. Text only ever becomes text nodes, so nothing that a client sent can become markup.

export const $ = (id) => document.getElementById(id);

// Control characters, terminal escapes and direction overrides are spelt out.
export const printable = (text) =>
  String(text ?? "").replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => {
    const code = char.codePointAt(0).toString(16);
    return code.length <= 2 ? `\\x${code.padStart(2, "0")}` : `\\u${code.padStart(4, "0")}`;
  });

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean).map((child) => (child instanceof Node ? child : printable(child))));
  return node;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Text that has not changed is left alone, so it can be selected and copied from a live page.
export function say(node, text, tone) {
  const shown = printable(text);
  if (node.textContent !== shown) node.textContent = shown;
  if (tone !== undefined && node.className !== tone) node.className = tone;
}

export function offer(list, values, label = (value) => value) {
  if ([...list.options].map((option) => option.value).join("\n") === values.join("\n")) return;
  const chosen = list.value;
  list.replaceChildren(...values.map((value) => html("option", { value }, label(value))));
  if (values.includes(chosen)) list.value = chosen;
}
