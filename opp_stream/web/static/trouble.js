// Trouble that is not one order's: products that cannot be picked, stock, rejected messages.

import { html } from "./dom.js";
import { count, counted, timeOrDay } from "./format.js";
import { action, code, joined, muted, nothing, orderLink, reasonText, tag } from "./labels.js";
import { howManyMore, units } from "./labels.js";

const shelfTags = ({ why, recount }) => [
  why !== "recount" && tag(why === "empty" ? "stuck" : "waiting", why),
  recount && tag("waiting", "recount"),
];

const entry = (key, headline, aside, detail) =>
  html(
    "div",
    { class: "entry", "data-key": key },
    html("p", { class: "headline" }, headline),
    html("div", { class: "aside" }, aside),
    html("p", { class: "detail" }, detail),
  );

const listed = (list, draw, otherwise) =>
  list.total ? [list.items.map(draw), howManyMore(list)] : nothing(otherwise);

/** Links to the first orders of an entry, and how many more it has. */
function someOrders({ order_ids: ids, orders }) {
  return [
    joined(ids.map(orderLink)),
    orders > ids.length && ` and ${count(orders - ids.length)} more`,
  ];
}

export const unpickable = (picture) =>
  listed(
    picture.unpickable,
    (product) => {
      const key = `${product.reason} ${product.sku}`;
      const retry = action("retryProduct", key, "Pick again");
      return entry(
        key,
        units(product),
        product.reason === "waiting"
          ? tag("waiting", "waits for stock")
          : tag("short", reasonText(product.reason)),
        ["for ", someOrders(product), product.retry_ids.length > 0 && retry],
      );
    },
    "Every line can be picked.",
  );

export const stock = (picture) =>
  listed(
    picture.stock,
    (shelf) =>
      entry(
        `${shelf.location} ${shelf.sku}`,
        [code(shelf.location), " ", shelfTags(shelf)],
        action("count", shelf.location, "Count"),
        [
          code(shelf.sku),
          `: ${count(shelf.on_shelf)} on the shelf`,
          shelf.wanted > 0 && `, ${count(shelf.wanted)} wanted`,
        ],
      ),
    "No shelf needs a refill or a count.",
  );

export const rejected = (picture) =>
  listed(
    picture.rejected,
    (message) =>
      entry(
        `${message.reason} ${message.detail}`,
        [
          tag("short", message.reason.replaceAll("_", " ")),
          message.orders > 0 && [" ", someOrders(message)],
          message.times > Math.max(1, message.orders) &&
            muted(` ${counted(message.times, "time")}`),
        ],
        html("span", { class: "muted", title: message.source }, timeOrDay(message.at, picture)),
        html("bdi", {}, message.detail),
      ),
    "No message was rejected in the last 24 hours.",
  );
