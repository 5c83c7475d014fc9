// One order in full, with what a supervisor can do about it.

import { html, table } from "./dom.js";
import { count, counted, timeOrDay } from "./format.js";
import { action, code, joined, muted, nothing, putBackText, tag, units } from "./labels.js";
import { holdUp, isOpen, lastPick, missing, orderList, stateAndFlags, timing } from "./orders.js";
import { containersOf, placeOf } from "./places.js";

export function orderCard(order, picture) {
  if (order.state === "rejected") {
    const text = "The planner has no open or recent order with this id.";
    return [
      heading(order.order_id, tag("rejected")),
      body(muted(text), rejections(order, picture)),
    ];
  }
  const priority = order.priority > 0 && `priority ${count(order.priority)}`;
  const facts = [holdUp(order, picture), priority, timing(order, picture)].filter(Boolean);
  return [
    heading(order.order_id, [stateAndFlags(order), muted(joined(facts))], actions(order)),
    body(
      attributes(order),
      containers(order, picture),
      unsettled(order, picture),
      rejections(order, picture),
      order.picks.length > 0 && pickTable(order, picture),
    ),
  ];
}

/** For an id that is not known, with the orders whose ids hold it. */
export function unknownOrder(orderId, similar, picture) {
  const text = similar.total
    ? `No order has exactly this id. It is part of ${counted(similar.total, "other")}:`
    : `Site ${picture.site} has no open or recent order with this id.`;
  return [heading(orderId), nothing(text), similar.total > 0 && body(orderList(similar, picture))];
}

const heading = (orderId, details, buttons) =>
  html(
    "header",
    {},
    html("h2", {}, "Order ", code(orderId)),
    details,
    html(
      "div",
      { class: "buttons last" },
      buttons,
      html("button", { type: "button", class: "plain", "data-order": "" }, "Close"),
    ),
  );

const body = (...parts) => html("div", { class: "scroll", tabindex: 0 }, parts);

function actions(order) {
  const id = order.order_id;
  const hasMoreThanALine = order.picked.length > 1 || order.picked[0]?.line === 0;
  return [
    order.is_short && action("retry", id, "Pick what is missing"),
    hasMoreThanALine && action("putBack", null, "All put back"),
    isOpen(order) && [
      order.hold === null ? action("hold", id, "Hold") : action("resume", id, "Resume order"),
      action("rush", id, "Rush"),
      action("cancel", id, "Cancel order"),
    ],
  ];
}

/** A list of [text, button] points. */
function points(kind, items) {
  const item = ([text, button]) => html("li", {}, html("span", {}, text), button);
  return items.length > 0 && html("ul", { class: `points ${kind}` }, items.map(item));
}

function attributes(order) {
  const pair = ([name, text]) => html("li", {}, muted(html("bdi", {}, name), " "), code(text));
  return order.attributes.length > 0 && html("ul", { class: "pairs" }, order.attributes.map(pair));
}

function containers(order, picture) {
  const point = (container) => {
    const { container_id: id, stuck, position } = container;
    const tote = order.picks.find((pick) => pick.container_id === id && pick.tote_id)?.tote_id;
    const where = [stuck ? " is stuck " : " is ", placeOf(container, picture), "."];
    return [
      ["Container ", code(id), tote && [", tote ", code(tote), ","], where],
      position !== null && isOpen(order) && action("clear", id, "Clear container"),
    ];
  };
  return points("places", containersOf(order, picture).map(point));
}

const lineName = ({ line, line_id: id }) => [`${line}`, id && [" (", code(id), ")"]];

function unsettled(order, picture) {
  const about = (line, ...text) => ["Line ", lineName(line), ", ", text];
  const until = (line) => line.until !== null && ` until ${timeOrDay(line.until, picture)}`;
  return points("unfilled", [
    ...order.unplanned.map((line) => [
      about(line, missing(line), line.detail && muted(". ", line.detail)),
    ]),
    ...order.awaited.map((line) => [about(line, units(line), ": waits for stock", until(line))]),
    ...order.picked.map((line) =>
      line.line === 0
        ? [["Put ", putBackText(line)]]
        : [about(line, "put ", putBackText(line)), action("putBack", line.line, "Put back")],
    ),
    ...order.notes.map((note) => [html("bdi", {}, note)]),
  ]);
}

function rejections(order, picture) {
  const point = ({ at, times, detail, source }) => [
    [
      `Rejected at ${timeOrDay(at, picture)}${times > 1 ? `, ${count(times)} times` : ""}: `,
      html("bdi", {}, detail),
      muted(` From ${source}.`),
    ],
  ];
  return points("rejections", order.rejections.map(point));
}

/** An open pick has no time of its own here, as only the order's is a forecast. */
function pickTable(order, picture) {
  const columns = [
    ["Units", "number"],
    ["Product"],
    ["Line"],
    ["Location"],
    ["Buffer"],
    ["Picker"],
    ["Container"],
    ["Picked"],
    ["State", "stretch bare"],
  ];
  const end = lastPick(order, picture);
  const rows = order.picks.map((pick) => ({
    cells: [
      count(pick.quantity),
      code(pick.sku),
      pick.line && lineName(pick),
      ...[pick.location, pick.buffer, pick.picker, pick.container_id].map((id) => id && code(id)),
      pick.state === "done" ? timeOrDay(pick.end, picture) : end && muted(`by ${end}`),
      tag(pick.state),
    ],
  }));
  return table(columns, rows, "stacked");
}
