// Small parts that many panels use.

import { html } from "./dom.js";
import { count } from "./format.js";

const REASONS = {
  unknown_sku: "unknown product",
  insufficient_stock: "not enough stock",
  no_picker: "no picker",
  too_large: "fits no container",
  invalid_line: "the line cannot be read",
  unknown_location: "not at the location asked for",
  ship_complete: "another line is missing",
};

/** An id, kept apart from the text around it even in a script that runs from the right. */
export const code = (text) => html("bdi", { class: "code" }, text);

export const muted = (...text) => html("span", { class: "muted" }, text);

export const nothing = (...text) => html("p", { class: "nothing" }, text);

export const tag = (kind, text = kind) => html("span", { class: `tag ${kind}` }, text);

export const joined = (parts) => parts.map((part, index) => [index > 0 && ", ", part]);

export const reasonText = (reason) => REASONS[reason] ?? reason.replaceAll("_", " ");

export const units = ({ quantity, sku }) => [`${count(quantity)} × `, code(sku || "no product")];

/** Which units go from where to which shelf. */
export function putBackText(line) {
  const from = line.tote_id
    ? ["tote ", code(line.tote_id)]
    : ["container ", code(line.container_id)];
  return [
    units(line),
    " from ",
    from,
    " back on ",
    line.location ? code(line.location) : "its shelf",
  ];
}

export const orderLink = (orderId) =>
  html("button", { type: "button", class: "link", "data-order": orderId }, code(orderId));

/** A button that only a signed-in supervisor sees. */
export const action = (name, id, text) =>
  html("button", { type: "button", class: "act", "data-action": name, "data-id": id }, text);

/** Under a list of which the worker sends only the start. */
export const howManyMore = ({ items, total }) =>
  total > items.length && nothing(`${count(total - items.length)} more are not listed.`);
