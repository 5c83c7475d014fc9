// The dialogs in which a supervisor changes an order. Each sends an ordinary input message.

import { choice, field } from "./dialog.js";
import { html } from "./dom.js";
import { counted } from "./format.js";
import { code, putBackText, units } from "./labels.js";
import { sending } from "./outcomes.js";

const MAX_REASON_LENGTH = 500;

const about = (type, id) => () => ({ type, order_id: id });

export const cancel = (id, { site }) => ({
  title: ["Cancel order ", code(id), "?"],
  text: "Its open picks are withdrawn. What has been picked must go back to the shelves.",
  confirm: "Cancel the order",
  danger: true,
  submit: sending(site, about("cancel", id), `cancel ${id}`),
});

export const rush = (id, { site }) => ({
  title: ["Rush order ", code(id), "?"],
  text: "It goes ahead of every order that is not yet released.",
  confirm: "Rush the order",
  submit: sending(site, about("rush", id), `rush ${id}`),
});

export function hold(id, { site }) {
  const reason = { name: "reason", maxlength: MAX_REASON_LENGTH, autocomplete: "off" };
  const message = (form) => ({ ...about("hold", id)(), reason: form.get("reason").trim() || null });
  return {
    title: ["Hold order ", code(id), "?"],
    text: "No more of it is released until it is resumed. A container on the belt goes on.",
    fields: field("Reason", html("input", reason)),
    confirm: "Hold the order",
    submit: sending(site, message, `hold ${id}`),
  };
}

export const resume = (id, { site, order }) => ({
  title: ["Resume order ", code(id), "?"],
  text: ["It is on hold: ", html("bdi", {}, order.hold)],
  confirm: "Resume the order",
  submit: sending(site, about("resume", id), `resume ${id}`),
});

const REFILL_FIRST = "If a shelf was refilled, enter its count first.";

export const retry = (id, { site }) => ({
  title: ["Pick what ", code(id), " is missing?"],
  text: `What was picked stays picked, and the rest comes in a new container. ${REFILL_FIRST}`,
  confirm: "Pick what is missing",
  submit: sending(site, about("retry", id), `plan what ${id} is missing again`),
});

/** Every short order that lacks one product for one cause. */
export function retryProduct(key, { site, picture }) {
  const product = picture.unpickable.items.find(({ reason, sku }) => `${reason} ${sku}` === key);
  const orders = counted(product.retry_ids.length, "order");
  const messages = () => product.retry_ids.map((id) => about("retry", id)());
  return {
    title: `Pick what is missing of ${orders}?`,
    text: [
      "They lack ",
      code(product.sku),
      `. All that they lack is planned again. ${REFILL_FIRST}`,
    ],
    confirm: "Pick what is missing",
    submit: sending(site, messages, `plan what is missing of ${orders} again`),
  };
}

/** One line's units, or all without a line. */
export function putBack(line, { site, order: { order_id: id, picked } }) {
  const chosen = picked.filter((each) => line === undefined || each.line === Number(line));
  // Line by line, so that a line which is added while the dialog is open stays listed. Units
  // that are no line's any more have the number 0, which a message cannot name.
  const numbers = new Set(chosen.map((each) => each.line));
  const lines = numbers.has(0) ? [null] : [...numbers];
  const messages = () => lines.map((each) => ({ ...about("put_back", id)(), line: each }));
  return {
    title: "Are they back on the shelf?",
    text: "They are counted as stock again.",
    fields: list(chosen.map(putBackText)),
    confirm: "They are back",
    submit: sending(site, messages, `put back the units of ${id}`),
  };
}

export function clear(id, { site, order }) {
  const goods = order.picks.filter(
    (pick) => pick.container_id === id && pick.state === "done" && pick.quantity > 0,
  );
  const hasMore = order.picks.some((pick) => pick.state !== "done");
  const isLost = (form) => form.get("goods") === "lost";
  const message = (form) => ({ type: "container_cleared", container_id: id, lost: isLost(form) });
  const join = hasMore && `Keep its goods, and join them with the next tote of ${order.order_id}.`;
  const question = [
    html("p", {}, "It holds:"),
    list(goods.map(units)),
    choice("goods", "at-hand", "The goods are at hand", join || "They stay picked."),
    choice("goods", "lost", "The goods are lost", "They are picked again."),
  ];
  const advice = (form) => goods.length > 0 && !isLost(form) && join;
  return {
    title: ["Clear container ", code(id), "?"],
    text: "Do this once it is off the belt, or cannot be found. Its open picks get a new container.",
    fields: goods.length > 0 && question,
    confirm: "Clear the container",
    danger: true,
    submit: sending(site, message, `clear ${id}`, advice),
  };
}

const list = (items) =>
  html(
    "ul",
    {},
    items.map((item) => html("li", {}, item)),
  );
