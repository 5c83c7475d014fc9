// Orders in lists: those that need attention, and the filtered list.

import { html, table } from "./dom.js";
import { comingTime, count, counted, timeOrDay } from "./format.js";
import { code, joined, muted, nothing, orderLink, reasonText } from "./labels.js";
import { howManyMore, tag, units } from "./labels.js";
import { dueText } from "./outlook.js";
import { containersOf, placeOf } from "./places.js";

export const isOpen = (order) => order.state === "accepted" || order.state === "released";

const isOnHold = (order) => isOpen(order) && order.hold !== null;

const flags = (order) => [
  order.stuck && tag("stuck"),
  order.is_waiting && tag("waiting"),
  isOnHold(order) && tag("waiting", "on hold"),
  order.late && tag("late"),
  order.is_short && tag("short"),
  order.put_back > 0 && tag("waiting", "to put back"),
  isOpen(order) && order.not_before !== null && tag("plain", "held"),
  order.has_notes && tag("plain", "note"),
];

export const stateAndFlags = (order) => [order.state !== "short" && tag(order.state), flags(order)];

export const missing = (line) => [units(line), `: ${reasonText(line.reason)}`];

/** What holds an open order up, if anything does. */
export function holdUp(order, picture) {
  if (!isOpen(order)) return null;
  if (order.stuck) {
    const container = containersOf(order, picture).find((each) => each.stuck);
    return ["look for its container", container && [" ", placeOf(container, picture)]];
  }
  if (isOnHold(order)) return html("bdi", {}, order.hold);
  if (order.waiting_for.length) return ["no picker at ", joined(order.waiting_for.map(code))];
  if (order.awaited_lines === 1) return ["waits for ", units(order.awaited[0])];
  if (order.awaited_lines > 1) return `${order.awaited_lines} lines wait for stock`;
  return order.not_before !== null && `held until ${timeOrDay(order.not_before, picture)}`;
}

/** The one time that every panel gives for an order's last pick, or null. */
export function lastPick(order, picture) {
  if (!order.expected_at) return null;
  return (isOpen(order) ? comingTime : timeOrDay)(order.expected_at, picture);
}

export function timing(order, picture) {
  const [due, end] = [order.due_at, lastPick(order, picture)];
  const parts = [due && `due ${timeOrDay(due, picture)}`, end && `last pick ${end}`];
  return parts.filter(Boolean).join(", ");
}

function trouble(order, picture) {
  if (order.stuck || order.is_waiting || isOnHold(order)) return holdUp(order, picture);
  if (order.put_back > 0) return counted(order.put_back, "unit");
  if (order.unplanned_lines === 1) return missing(order.unplanned[0]);
  if (order.unplanned_lines > 1) return `${counted(order.unplanned_lines, "line")} not filled`;
  return timing(order, picture);
}

export function attention(picture) {
  if (!picture.attention_total) return nothing("No order needs attention.");
  const items = picture.attention.map((order) =>
    html(
      "button",
      { type: "button", class: "item", "data-key": order.order_id, "data-order": order.order_id },
      code(order.order_id),
      flags(order),
      muted(trouble(order, picture)),
    ),
  );
  return [items, howManyMore({ items, total: picture.attention_total })];
}

export function orderList(list, picture) {
  if (!list.total) return nothing("No such orders.");
  const none = () => muted("–");
  const columns = [
    ["Order"],
    ["State", "stretch flowing"],
    ["Lines", "number optional"],
    ["Priority", "number optional"],
    ["Due", "number"],
    ["Last pick", "number"],
  ];
  const rows = list.items.map((order) => ({
    key: order.order_id,
    cells: [
      orderLink(order.order_id),
      stateAndFlags(order),
      order.lines ? count(order.lines) : none(),
      order.priority ? count(order.priority) : none(),
      order.due_at ? timeOrDay(order.due_at, picture) : none(),
      lastPick(order, picture) ?? none(),
    ],
  }));
  return [table(columns, rows), howManyMore(list)];
}

/** Says that the list is of one truck, and ends that. */
export const dueChip = ({ from, to }, picture) =>
  html(
    "button",
    { type: "button", class: "plain", "data-filter": "open", title: "Show all due times" },
    `Due ${dueText(from, to, picture)} ×`,
  );
