// What scans and taps at the depot do. A scan binds a tote to the container shown, and says that it
// is on the belt. The container shown may be in the worker's hands, so it never changes in silence.

import { duration } from "./format.js";
import { bare, matches } from "./station-codes.js";
import { signInLinkNotice } from "./station-links.js";

export const ON_TIME_SECONDS = 5;
const UNNOTICED_MS = 3000; // A scan this soon was meant for the container that has gone.
const MAX_CODE_LENGTH = 200;
const NO_READ = /^([?*#!._-]+|0{6,}|\W?((no|not|bad|mis)[ _-]?(read|scan|code)|error|n\/?r)\W?)$/i;

export const withId = (releases, id) => releases.find((release) => release.container_id === id);
export const orderOf = ({ order_id: id, part, parts }) =>
  parts > 1 ? `${id}, ${part} of ${parts}` : id;
export const nameOf = (release) => release.tote_id ?? release.container_id;

const withdrawal = ({ container_id: id, order_id: order }) =>
  `${id} of order ${order} is withdrawn.`;

/** The planner has the last word, so a pattern that this browser cannot read lets all pass. */
function fitsPattern(code, pattern) {
  try {
    return !pattern || new RegExp(`^(?:${pattern})$`, "u").test(code);
  } catch {
    return true;
  }
}

export class DepotDesk {
  /** The launch that the worker has asked to undo, until they confirm it. */
  undoing = null;
  changedAt = -Infinity;
  #vanishedAt = -Infinity;

  constructor(station) {
    this.station = station;
    /**
     * next     the release that is shown
     * held     it stays though an earlier one comes
     * awaited  reports that the planner has not answered: {type, id, name, pendingText, bookedText}
     * notices  on totes to take off the belt; each stays until it is dismissed, as several may come
     */
    this.memory = Object.assign(station.memory, { awaited: [], notices: [], ...station.memory });
  }

  get next() {
    return this.memory.next;
  }

  get toLaunch() {
    return this.station.list.releases.filter(
      (each) => !this.isPending("container_seen", each.container_id),
    );
  }

  isPending(type, id) {
    return Boolean(withId(this.station.pending(type), id));
  }

  /** Seconds until a container should leave. */
  secondsUntil(release) {
    return Date.parse(release.release_at) / 1000 - this.station.now();
  }

  /** Catch up with the list. */
  update() {
    this.#announceBookings();
    const { next: shown, held } = this.memory;
    const id = shown?.container_id;
    const [open, withdrawn] = [withId(this.toLaunch, id), withId(this.station.list.withdrawn, id)];
    if (withdrawn && shown.state === "open") {
      this.changedAt = performance.now();
      this.#alarm(`${withdrawal(shown)} Do not launch it. Keep the tote for the next.`);
    } else if (shown?.state === "open" && !open && !withdrawn) {
      this.#vanishedAt = performance.now();
      this.station.say("warning", `${id} of order ${shown.order_id} has left without a scan here.`);
    }
    const kept = withdrawn ?? (shown?.state === "withdrawn" && !open ? shown : held && open);
    const next = kept || this.toLaunch[0];
    if (next?.container_id !== id) this.changedAt = performance.now();
    // Once it is due, it may be in the worker's hands.
    Object.assign(this.memory, {
      next,
      held: Boolean(kept || (next && this.secondsUntil(next) <= 0)),
    });
  }

  scan(code) {
    const labelled = (releases) => releases.find((each) => matches(code, [each.container_id]));
    const { withdrawn } = this.station.list;
    const known = labelled([...withdrawn, ...this.toLaunch, ...(this.next ? [this.next] : [])]);
    const refusal = known ? null : this.#whyNoTote(code);
    this.undoing = null;
    if (refusal) this.#alarm(refusal);
    else if (known) this.launch(known);
    else this.launch(this.next, bare(code));
  }

  choose(id) {
    Object.assign(this.memory, { next: withId(this.toLaunch, id), held: true, feedback: null });
  }

  /** The worker has seen that the container shown is withdrawn. */
  dismiss() {
    Object.assign(this.memory, { next: null, feedback: null });
  }

  dismissNotice(index) {
    this.memory.notices.splice(index, 1);
    this.memory.feedback = null;
  }

  launch(release, tote) {
    // The words stay when the next container comes, so they must be true then too.
    if (!release)
      return this.#alarm(`${tote} was not booked: no container was ready. Keep it off the belt.`);
    if (release.state === "withdrawn")
      return this.#alarm(`${withdrawal(release)} Do not launch it.`);
    if (!this.station.list.conveyor_running)
      return this.#alarm("The belt is stopped. Scan again when it runs.");
    const { container_id: id } = release;
    const [name, order, wait] = [tote ?? id, orderOf(release), this.secondsUntil(release)];
    const early = wait > ON_TIME_SECONDS ? `, ${duration(wait)} early` : "";
    const about = {
      what: `${name} for order ${order}`,
      remedy: "Take the tote off the belt, and launch again.",
    };
    this.station.report("container_seen", { at: "depot", container_id: id, tote_id: tote }, about);
    const texts = [`Reporting ${about.what}…`, `${name} launched for order ${order}${early}.`];
    this.#await("container_seen", id, name, ...texts);
    if (id === this.next?.container_id) this.memory.next = null;
  }

  undo() {
    const [{ container_id: id }, name] = [this.undoing, nameOf(this.undoing)];
    const about = {
      what: `undoing the launch of ${name}`,
      remedy: "It still counts as launched: put it on the belt.",
    };
    this.station.report("launch_undone", { container_id: id }, about);
    const texts = [
      `Reporting that ${name} has not left…`,
      `The launch of ${name} is undone. Keep it off the belt.`,
    ];
    this.#await("launch_undone", id, name, ...texts);
    [this.undoing, this.changedAt] = [null, performance.now()];
  }

  /** Why a code that is no waiting container's label cannot be bound as a tote; null if it can. */
  #whyNoTote(code) {
    const { launched, totes_in_use: inUse, tote_pattern: pattern } = this.station.list;
    const isIt = (each) => matches(code, [each.container_id, each.tote_id]);
    const tote = bare(code);
    const link = signInLinkNotice(tote);
    if (link) return link;
    if (NO_READ.test(tote) || tote.length > MAX_CODE_LENGTH)
      return "The scanner read no tote. Scan it again.";
    if (tote.includes("://")) return "That is a link, not a tote. Nothing was booked.";
    if (this.station.pending("container_seen").some(isIt))
      return `${tote} has just been scanned. Nothing more was booked.`;
    if (launched.some((each) => matches(code, [each.container_id])))
      return `${tote} has been launched. Nothing more was booked.`;
    // A worker who is unsure of a scan repeats it, and must not then put that tote aside.
    if (launched[0]?.can_undo && isIt(launched[0]))
      return `${tote} has been launched for order ${orderOf(launched[0])}. Nothing more was booked.`;
    if (matches(code, inUse))
      return `${tote} is still in use for another order. Take another tote.`;
    if (!fitsPattern(tote, pattern)) return `${tote} is not a tote's barcode. Nothing was booked.`;
    const hasJustChanged = performance.now() < this.#vanishedAt + UNNOTICED_MS;
    this.#vanishedAt = -Infinity;
    return hasJustChanged ? "The container has just changed. Check it, then scan again." : null;
  }

  #await(type, id, name, pendingText, bookedText) {
    this.memory.awaited.push({ type, id, name, pendingText, bookedText });
    this.station.say("pending", pendingText);
  }

  #announceBookings() {
    const { awaited } = this.memory;
    this.memory.awaited = awaited.filter(({ type, id }) => this.isPending(type, id));
    for (const { type, id, name, pendingText, bookedText } of awaited) {
      if (this.isPending(type, id)) continue;
      if (id === awaited.at(-1).id) this.#showIfBack(id);
      if (withId(this.station.rejected(type), id)) continue;
      const trouble = type === "container_seen" && this.#troubleWithLaunch(id, name);
      if (trouble) {
        this.memory.notices.push(trouble);
        this.#alarm(`${name} must not go to the pickers.`); // The notice below says why.
      } else if (this.memory.feedback?.text === pendingText) {
        this.station.say("good", bookedText);
      }
    }
  }

  /** A container that has come back on the list is the one to put right. */
  #showIfBack(id) {
    const release = withId(this.toLaunch, id);
    if (!release || this.next?.state === "withdrawn") return;
    Object.assign(this.memory, { next: release, held: true });
    this.changedAt = performance.now();
  }

  /** What to do about a launch that the planner took, but to no effect. */
  #troubleWithLaunch(id, name) {
    const { withdrawn, releases, launched } = this.station.list;
    const empty = launched.filter((each) => each.can_undo && each.route.length === 0);
    const needless = withId([...withdrawn, ...empty], id);
    if (needless) return `${withdrawal(needless)} Take ${name} off the belt.`;
    return withId(releases, id) && `Not booked. Take ${name} off the belt, and launch again.`;
  }

  #alarm(text) {
    this.station.say("alarm", text);
  }
}
