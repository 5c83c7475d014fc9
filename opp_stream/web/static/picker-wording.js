// What a picker is told. terminal/wording.py is its twin.

import { isSameStop, wanted } from "./picker-list.js";

const LONGEST_NAME = 24;

/** Cut between words, so that no size or number reads as another. */
function shortened(name) {
  if (name.length <= LONGEST_NAME) return name;
  const end = name.lastIndexOf(" ", LONGEST_NAME);
  return end > 0 ? `${name.slice(0, end).replace(/,$/, "")}…` : name;
}

export const toteOf = (pick) => pick.tote_id ?? pick.container_id;
export const goodsOf = (pick, quantity = wanted(pick)) =>
  `${quantity} × ${pick.name ? shortened(pick.name) : pick.sku}`;
/** Such as "3 of 4 × Red mug". */
export const unitsOf = (pick, quantity) =>
  `${quantity} of ${goodsOf(pick, quantity > wanted(pick) ? pick.quantity : wanted(pick))}`;

/** Why a pick is void. */
export function causeOf(pick) {
  const goods = goodsOf(pick, pick.quantity);
  if (pick.handed_to) return `${goods} of order ${pick.order_id} has gone to ${pick.handed_to}.`;
  const causes = {
    cancelled: `${goods} of order ${pick.order_id} is cancelled.`,
    changed: `${goods} is withdrawn: order ${pick.order_id} has changed.`,
    held: `${goods} is withdrawn: order ${pick.order_id} is on hold.`,
    picker_changed: `${goods} has gone to another picker.`,
    no_stock: `${goods} is withdrawn: ${pick.location} has too few.`,
    picked: `${goods} is withdrawn: order ${pick.order_id} has its units.`,
    cleared: `${goods} is withdrawn: ${toteOf(pick)} is off the belt.`,
  };
  return causes[pick.state === "open" ? "cancelled" : pick.cause] ?? `${goods} is withdrawn.`;
}

export const putBack = (pick) => `Return what you hold to ${pick.location}.`;

export const withdrawal = (pick) => `${causeOf(pick)} ${putBack(pick)}`;

/** A container at the depot is nothing to leave, and the pick that replaces this may be shown. */
export const gone = (pick) => `${causeOf(pick)}${pick.launched ? " Leave it." : ""}`;

export const changeOf = (pick) =>
  `Order ${pick.order_id} has changed: take ${goodsOf(pick)}.` +
  (wanted(pick) < pick.quantity ? ` Return the rest to ${pick.location}.` : "");

/** A picker with several buffers may have found the tote at one where it is a colleague's. */
export function nextStep(pick, picks) {
  const isElsewhere = ({ buffer }) => buffer !== pick.buffer && picks.serves(buffer);
  const stop = picks.colleaguesStops(pick.container_id).find(isElsewhere);
  const warning = stop ? ` At ${stop.buffer}, leave it for ${stop.picker}.` : "";
  return `${toteOf(pick)} at ${pick.buffer}: take ${goodsOf(pick)} from ${pick.location}.${warning}`;
}

export const forThePickBefore = (name) => `${name} was for the pick before. Nothing was booked.`;

export const notLaunched = (pick) => `${toteOf(pick)} has not left the depot.`;

export const nowToPick = (pick) =>
  `${toteOf(pick)} is now for you to pick. Scan it when it is in front of you.`;

export const surplus = (pick) =>
  `Booked ${unitsOf(pick, pick.picked_quantity)}, but order ${pick.order_id} wants ` +
  `${wanted(pick) ? `only ${wanted(pick)}` : "none"}. Leave the goods in ${toteOf(pick)}: ` +
  "they are put back from the exit.";

/** What to do with the tote of a pick that is finished. */
export function toteAdvice(pick, picks) {
  if (pick.cause === "cleared") return "";
  if (picks.nextAtStop(pick)) return `Keep ${toteOf(pick)} for its next pick.`;
  const colleague = picks.colleaguesStops(pick.container_id).find((stop) => isSameStop(stop, pick));
  return colleague ? `Leave ${toteOf(pick)} for ${colleague.picker}.` : `Send ${toteOf(pick)} on.`;
}

/** Whose a tote is that has no pick on the list, and what to do with it; null if it is unknown. */
export function otherTote(code, name, picks) {
  const [stops, closed] = [picks.colleaguesStops(code), picks.findClosed(code)];
  const near = stops.find(({ buffer }) => picks.serves(buffer));
  if (near)
    return `${name} is for ${near.picker} (order ${near.order_id}). Leave it at ${near.buffer}.`;
  if (stops[0]) return `${name} is for ${stops[0].picker} at ${stops[0].buffer}. Send it there.`;
  if (closed?.handed_to && !picks.isFinished(code)) return `${causeOf(closed)} Leave it.`;
  if (closed?.state === "withdrawn" && !closed.handed_to) {
    return `${causeOf(closed)} ${toteAdvice(closed, picks)}`;
  }
  return closed || picks.isFinished(code) ? `${name} has no more picks for you. Send it on.` : null;
}

export const afterRejection = (pick) =>
  `The goods in ${toteOf(pick)} are not counted. Report them again, or tell a supervisor.`;
