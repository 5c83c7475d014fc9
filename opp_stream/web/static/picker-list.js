// A picker's list as the planner has it, with this device's reports laid over it.
// terminal/pick_list.py is its twin.

import { matches } from "./station-codes.js";

export const productCodes = (pick) => [pick.sku, ...(pick.barcodes ?? [])];
// In a bin with several products, a location is BIN/SKU.
const binOf = ({ location, sku }) =>
  location.endsWith(`/${sku}`) && location.slice(0, -sku.length - 1);
/** The codes that confirm a pick. */
export const shelfCodes = (pick) =>
  [pick.location, binOf(pick), ...productCodes(pick)].filter(Boolean);
export const isToteOf = (code, pick) => matches(code, [pick.container_id, pick.tote_id]);

export const isSameStop = (a, b) => a.container_id === b.container_id && a.buffer === b.buffer;
/** The units to take, which are fewer than `quantity` once the order has been lowered. */
export const wanted = (pick) => pick.wanted_quantity ?? pick.quantity;
/** Withdrawn, or lowered to nothing. */
export const isVoid = (pick) => pick.state === "withdrawn" || wanted(pick) === 0;

const withId = (items, id) => items.find((item) => item.instruction_id === id);

export class PickList {
  constructor(station) {
    this.station = station;
  }

  get(id) {
    const { picks, done, withdrawn } = this.station.list;
    return withId([...picks, ...done, ...withdrawn], id);
  }

  /** The open picks that have not been reported, next first. */
  get toDo() {
    const { picks, confirmed } = this.station.list;
    const pending = this.station.pending("pick_confirmed");
    const open = picks.filter(
      ({ instruction_id: id }) => !confirmed.includes(id) && !withId(pending, id),
    );
    return open.sort((a, b) => b.launched - a.launched);
  }

  /** What has been reported or is done, newest first: {pick, quantity}. */
  get done() {
    const { done, confirmed } = this.station.list;
    const pending = this.station.pending("pick_confirmed").reverse();
    const ids = new Set(
      [...pending, ...confirmed, ...done].map((each) => each.instruction_id ?? each),
    );
    const picks = [...ids].map((id) => this.get(id)).filter(Boolean);
    const quantityOf = (pick) =>
      withId(pending, pick.instruction_id)?.quantity ?? pick.picked_quantity;
    return picks.map((pick) => ({ pick, quantity: quantityOf(pick) ?? pick.quantity }));
  }

  isDone(id) {
    return this.done.some(({ pick }) => pick.instruction_id === id);
  }

  isPending(id) {
    return Boolean(withId(this.station.pending("pick_confirmed"), id));
  }

  isRejected(id) {
    return Boolean(withId(this.station.rejected("pick_confirmed"), id));
  }

  /** The next pick to do for the same container, at the same buffer. */
  nextAtStop(pick) {
    return this.toDo.find(
      (each) => isSameStop(each, pick) && each.instruction_id !== pick.instruction_id,
    );
  }

  /** The colleagues' open picks of a tote: {container_id, tote_id, order_id, buffer, picker}. */
  colleaguesStops(code) {
    return this.station.list.other_stops.filter((stop) => stop.picker && isToteOf(code, stop));
  }

  /** Whether the tote is known to need no picks by a colleague. */
  isFinished(code) {
    return this.station.list.other_stops.some((stop) => !stop.picker && isToteOf(code, stop));
  }

  serves(buffer) {
    return this.station.list.buffers.includes(buffer);
  }

  /** A pick of this tote that is withdrawn or done. */
  findClosed(code) {
    const closed = [...this.station.list.withdrawn, ...this.done.map(({ pick }) => pick)];
    return closed.find((pick) => isToteOf(code, pick));
  }
}
