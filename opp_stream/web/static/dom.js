// Building and updating the page. Every string becomes a text node or an attribute, never markup.

export const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const classes = (...names) => names.filter(Boolean).join(" ");

const HARMFUL = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Spells out each character that would break a line or reorder the text around it. */
export const printable = (text) =>
  String(text).replace(HARMFUL, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** An SVG tooltip. */
export const tooltip = (...lines) => svg("title", {}, new Text(lines.map(printable).join("\n")));

/** A table from [heading, class] columns and rows of {key, cells}. */
export function table(columns, rows, kind) {
  const head = columns.map(([name, style]) => html("th", { class: style, scope: "col" }, name));
  const body = rows.map(({ key, cells }) =>
    html(
      "tr",
      { "data-key": key },
      cells.map((cell, i) =>
        html("td", { class: columns[i][1], "data-label": columns[i][0] }, cell),
      ),
    ),
  );
  return html(
    "table",
    { class: kind },
    html("thead", {}, html("tr", {}, head)),
    html("tbody", {}, body),
  );
}

/**
 * Make `parent` hold `children`, changing only what differs, so that focus, selected text and
 * tooltips outlive an update. A child with a data-key keeps its element wherever it moves.
 */
export function show(parent, ...children) {
  const spare = new Map();
  for (const node of [...parent.childNodes].reverse()) {
    if (!spare.has(identity(node))) spare.set(identity(node), []);
    spare.get(identity(node)).push(node);
  }
  const wanted = nodes(children).map((node) => updated(spare.get(identity(node))?.pop(), node));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

const isAbsent = (value) => value === null || value === undefined || value === false;

const nodes = (children) =>
  children
    .flat(Infinity)
    .filter((child) => !isAbsent(child))
    .map((child) => (child instanceof Node ? child : new Text(printable(child))));

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (!isAbsent(value)) setAttribute(element, name, value);
  }
  for (const child of nodes(children)) element.append(child);
  return element;
}

function setAttribute(element, name, value) {
  // The content security policy forbids the style attribute, but not the style object.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

function updated(old, fresh) {
  if (!old) return fresh;
  if (old.isEqualNode(fresh)) return old;
  if (old instanceof Text) return Object.assign(old, { data: fresh.data });
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) setAttribute(old, name, value);
  }
  show(old, [...fresh.childNodes]);
  return old;
}
