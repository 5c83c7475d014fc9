// The dialogs in which a supervisor reports from the floor: breaks, moves and counts.

import { field } from "./dialog.js";
import { html } from "./dom.js";
import { code, joined } from "./labels.js";
import { sending } from "./outcomes.js";

const status = (picker, fields) => ({ type: "picker_status", picker, ...fields });

export const startBreak = (id, { site }) => ({
  title: ["Put ", code(id), " on a break?"],
  text: "Their picks go to others who can do them. The rest wait until they are back.",
  confirm: "Start the break",
  submit: sending(site, () => status(id, { available: false }), `start the break of ${id}`),
});

export const endBreak = (id, { site }) => ({
  title: ["Is ", code(id), " back?"],
  text: "They get picks again.",
  confirm: "End the break",
  submit: sending(site, () => status(id, { available: true }), `end the break of ${id}`),
});

export function move(id, { site, picture }) {
  const { buffers } = picture.pickers.find(({ picker }) => picker === id);
  const choice = (buffer) => {
    const checked = buffers.includes(buffer.id) && "";
    const box = html("input", { type: "checkbox", name: "buffer", value: buffer.id, checked });
    return html("label", {}, box, code(buffer.id));
  };
  function message(form) {
    if (!form.has("buffer")) throw new Error("Choose at least one buffer.");
    return status(id, { buffers: form.getAll("buffer") });
  }
  return {
    title: ["Move ", code(id)],
    text: ["Now at ", joined(buffers.map(code)), ". Choose every buffer to serve from now on."],
    fields: html("div", { class: "choices" }, picture.buffers.map(choice)),
    confirm: "Move the picker",
    submit: sending(site, message, `move ${id}`),
  };
}

export function count(location, { site, picture }) {
  const known = location !== undefined;
  const shelf = picture.stock.items.find((each) => each.location === location);
  const place = { name: "location", value: location, required: "", autocomplete: "off" };
  const amount = { name: "quantity", type: "number", min: 0, required: "", autofocus: known && "" };
  const message = (form) => ({
    type: "stock_changed",
    location: location ?? form.get("location"),
    quantity: Number(form.get("quantity")),
  });
  const isLacked = picture.unpickable.items.some(
    ({ sku, retry_ids: ids }) => sku === shelf?.sku && ids.length > 0,
  );
  const advice = () => isLacked && "Orders are short of it: see “Cannot be picked”.";
  return {
    title: known
      ? ["Count ", shelf && [code(shelf.sku), " at "], code(location)]
      : "Correct a count",
    text: "Enter all that is on the shelf now, not what was added.",
    fields: [
      !known && field("Location", html("input", place)),
      field("Units on the shelf", html("input", amount)),
    ],
    confirm: "Save the count",
    submit: sending(site, message, known ? `count ${location}` : "correct a count", advice),
  };
}
