// Where a container is, in words.

import { code } from "./labels.js";

export function placeOf({ buffer, queued_for: queuedFor, position }, { buffers }) {
  if (position === null) return "at the depot";
  if (buffer !== null) return ["in ", code(buffer)];
  if (queuedFor !== null) return ["queued before ", code(queuedFor)];
  const passed = buffers.findLast((each) => each.travel_seconds <= position);
  const next = buffers.find((each) => each.travel_seconds > position);
  if (!next) return ["on the belt past ", code(passed.id)];
  return ["on the belt between ", passed ? code(passed.id) : "the depot", " and ", code(next.id)];
}

export const containersOf = (order, { containers }) =>
  containers.filter((each) => each.order_id === order.order_id);
