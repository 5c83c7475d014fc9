// The rest of the day: each truck, whether it will be made, and the work that each zone has left.

import { classes, html } from "./dom.js";
import { comingTime, count, counted, roughly, timeOrDay } from "./format.js";
import { code, muted, nothing } from "./labels.js";
import { NAME, widest } from "./measure.js";

const isAtRisk = (truck) => truck.late_orders > 0;
const blocked = (truck) => `${count(truck.blocked_orders)} on hold or waiting`;

export function verdict({ outlook, now }) {
  const all = outlook?.cutoffs ?? [];
  const ahead = all.filter((truck) => truck.due_at > now);
  if (all.length === 0) return null;
  const [atRisk, unsure] = [ahead.filter(isAtRisk), ahead.filter((each) => each.blocked_orders)];
  const missed = all.length - ahead.length;
  const findings = [
    atRisk.length > 0 && `${count(atRisk.length)} of ${count(ahead.length)} at risk`,
    missed > 0 && `${count(missed)} missed`,
  ].filter(Boolean);
  if (findings.length > 0) return html("strong", { class: "at-risk" }, findings.join(", "));
  if (unsure.length > 0) return html("strong", { class: "unsure" }, "Some orders have no forecast");
  return html("strong", { class: "made" }, "All on time");
}

export function endOfWork(picture) {
  const end = picture.outlook?.orders > 0 && picture.outlook.expected_at;
  return Boolean(end) && `Last pick expected at ${comingTime(end, picture)}`;
}

export function trucks(picture) {
  const { outlook, gauges } = picture;
  if (gauges.open_orders === 0) return nothing("There are no open orders.");
  if (!outlook?.orders) return nothing("The outlook is being made.");
  if (outlook.cutoffs.length === 0) return nothing("No open order has a due time.");
  const cards = outlook.cutoffs.map((truck) => truckCard(truck, picture));
  return html("div", { class: "trucks" }, cards);
}

function truckCard(truck, picture) {
  const { due_at: due, first_due_at: firstDue, expected_at: end, buffer } = truck;
  const [kind, words] = standing(truck, picture.now);
  const zone = buffer !== null && [isAtRisk(truck) ? "Held up by " : "Most work in ", code(buffer)];
  const line = (text, style = "muted") => text && html("span", { class: style }, text);
  return html(
    "button",
    {
      type: "button",
      class: `truck ${kind}`,
      "data-key": due,
      "data-filter": isAtRisk(truck) ? "late" : "open",
      "data-due-from": firstDue ?? due,
      "data-due-to": due,
    },
    line(
      [dueText(firstDue ?? due, due, picture), " ", muted(counted(truck.orders, "order"))],
      "due",
    ),
    line(words, "standing"),
    line(zone, isAtRisk(truck) ? "zone" : "muted"),
    line(end !== null && `Last pick ${comingTime(end, picture)}`),
    line(kind === "at-risk" && truck.blocked_orders > 0 && blocked(truck), "blocked"),
  );
}

/** A class, and the verdict in words. */
function standing(truck, now) {
  const { due_at: due, expected_at: end, late_orders: late } = truck;
  if (due <= now) return ["at-risk", `Missed by ${counted(truck.orders, "order")}`];
  if (late > 0) return ["at-risk", `${count(late)} will miss it`];
  if (end === null) return ["unsure", "None can be planned"];
  if (truck.blocked_orders > 0) return ["unsure", `${blocked(truck)}, the rest on time`];
  const isOneTime = truck.first_due_at === null && end < due;
  return ["made", isOneTime ? `On time, ${roughly(due - end)} to spare` : "On time"];
}

export function dueText(from, to, picture) {
  const [first, last] = [timeOrDay(from, picture), timeOrDay(to, picture)];
  return first === last ? last : `${first}–${last}`;
}

/** A bar is the time until a zone's work is done, with its pickers. Red zones come first. */
export function zones({ outlook }) {
  const loads = outlook?.buffers ?? [];
  if (!loads.some((load) => load.work_seconds > 0)) return nothing("No zone has work left.");
  const holdingUp = new Set(outlook.cutoffs.filter(isAtRisk).map(({ buffer }) => buffer));
  const each = (load) => load.work_seconds / (load.pickers || 1);
  const most = Math.max(...loads.map(each));
  const rows = [...loads]
    .sort((a, b) => holdingUp.has(b.buffer) - holdingUp.has(a.buffer))
    .map((load) =>
      html(
        "li",
        { class: classes(holdingUp.has(load.buffer) && "at-risk"), "data-key": load.buffer },
        code(load.buffer),
        html("div", { class: "bar", style: `width: ${(100 * each(load)) / most}%` }),
        load.pickers === 0 && load.work_seconds > 0
          ? html("strong", { class: "unsure" }, "no picker")
          : muted(roughly(each(load))),
      ),
    );
  const names = widest(
    loads.map(({ buffer }) => buffer),
    NAME,
  );
  return html("ul", { class: "zones", style: `--name-width: ${Math.ceil(names) + 2}px` }, rows);
}
