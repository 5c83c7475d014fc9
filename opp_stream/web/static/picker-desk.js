// What a picker's scans and taps do. The list moves while they are at the shelf, so the chosen
// pick is held by its id. terminal/desk.py is its twin, and both pass the same scenarios.

import {
  PickList,
  isSameStop,
  isToteOf,
  isVoid,
  productCodes,
  shelfCodes,
  wanted,
} from "./picker-list.js";
import * as words from "./picker-wording.js";
import { bare, matches } from "./station-codes.js";
import { signInLinkNotice } from "./station-links.js";

const UNNOTICED_MS = 60_000; // A picker at the shelf may not have seen that their pick went to another.

export class Desk {
  /** The question how many units were picked: {pick, reported (if a correction), most, digits}. */
  prompt = null;
  /** When the card last changed other than by the picker's own choice. */
  changedAt = -Infinity;
  #handedOver = null;
  #news = [];

  constructor(station) {
    this.station = station;
    this.picks = new PickList(station);
    /**
     * chosen     a pick
     * startedId  the pick whose tote the picker has in front of them
     * spent      shelf codes of the picks before, which book nothing until a tote is scanned
     * unnoticed  the chosen pick's quantity has changed, and no scan has been refused for it yet
     * awaited    confirmations that the planner has not answered: {id, pendingText, bookedText}
     */
    this.memory = Object.assign(station.memory, { spent: [], awaited: [], ...station.memory });
  }

  get chosen() {
    return this.memory.chosen;
  }

  /** The chosen pick is void. It stays until the picker says what became of it. */
  get withdrawn() {
    return Boolean(this.chosen) && isVoid(this.chosen);
  }

  get inHand() {
    return Boolean(this.chosen) && this.chosen.instruction_id === this.memory.startedId;
  }

  get atDepot() {
    return Boolean(this.chosen) && !this.chosen.launched && !this.inHand;
  }

  get onBreak() {
    return !(this.station.pending("picker_status").at(-1) ?? this.station.list).available;
  }

  /** The first on the list, if the planner has put it ahead of the chosen pick's container. */
  get sooner() {
    const [first] = this.picks.toDo;
    const isFree = this.chosen && !this.inHand && !this.withdrawn;
    return isFree && first?.container_id !== this.chosen.container_id ? first : null;
  }

  /** Catch up with the list. */
  update() {
    const wasIdle = !this.chosen;
    this.#announceBookings();
    this.#liftRefusal();
    if (this.chosen) this.#follow(this.chosen);
    // After a lost connection much comes at once, and none of it may hide the rest.
    if (this.#news.length > 0) this.#alarm(this.#news.splice(0).join(" "));
    const [first] = this.picks.toDo;
    if (first && (!this.chosen || (this.atDepot && first.launched))) {
      // An old "Leave it" would read as a word on the new pick.
      const isOld = wasIdle && !this.#justHandedOver && this.memory.feedback?.kind === "warning";
      if (isOld) this.memory.feedback = null;
      [this.memory.chosen, this.changedAt] = [first, performance.now()];
    }
  }

  scan(code) {
    const { chosen: pick } = this;
    const isShelf = pick && matches(code, shelfCodes(pick));
    const forTote = [pick, ...this.picks.toDo].find(
      (each) => each && !isVoid(each) && isToteOf(code, each),
    );
    const handedOver = this.#justHandedOver;
    const link = signInLinkNotice(bare(code));
    if (link) {
      this.#alarm(link);
    } else if (this.prompt) {
      this.#alarm(`Give a number from 0 to ${this.prompt.most}. A scan is no answer.`);
    } else if (handedOver && matches(code, shelfCodes(handedOver))) {
      this.choose(handedOver);
      this.#alarm(`${words.causeOf(handedOver)} Nothing was booked.`);
    } else if (this.withdrawn && (this.inHand || isShelf || (!forTote && isToteOf(code, pick)))) {
      this.#alarm(`${words.withdrawal(pick)} Answer the question first.`);
    } else if (forTote) {
      this.choose(forTote);
      this.#takeInHand();
    } else if (isShelf) {
      this.#scanShelf(pick, code);
    } else {
      this.#refuse(this.#whatItIs(code), code);
    }
  }

  choose(pick) {
    const hasItsTote = this.inHand && isSameStop(pick, this.chosen);
    if (pick.instruction_id !== this.chosen?.instruction_id) this.memory.unnoticed = false;
    Object.assign(this.memory, { chosen: pick, feedback: null });
    this.#handedOver = null;
    if (hasItsTote) this.#reportStart();
  }

  /** The picker says that the chosen pick's tote is in front of them. */
  start() {
    if (!this.#refuseIfAtDepot()) this.#takeInHand();
  }

  confirm() {
    const { chosen: pick } = this;
    if (!this.#refuseIfAtDepot()) this.#finish(pick, this.withdrawn ? pick.quantity : wanted(pick));
  }

  /** Nothing of the void pick is in its tote. */
  dismiss() {
    const { chosen: pick, inHand } = this;
    if (pick.state === "open") return this.#finish(pick, 0);
    const advice = inHand ? words.toteAdvice(pick, this.picks) : "";
    this.station.say("next", `Nothing was booked. ${words.putBack(pick)} ${advice}`);
    this.#moveOn();
    if (this.#continueAtStop(pick, inHand)) this.memory.spent = [];
  }

  askForShort() {
    if (this.#refuseIfAtDepot()) return;
    this.#reportStart();
    this.#ask({ pick: this.chosen, most: this.chosen.quantity });
  }

  /** A correction may own up to an over-pick; twice what was asked stops a typing error. */
  askForCorrection({ pick, quantity }) {
    this.#ask({ pick, reported: quantity, most: 2 * pick.quantity });
  }

  answer(quantity) {
    const { pick, reported, most } = this.prompt;
    if (quantity > most) {
      this.prompt.digits = "";
      return this.#alarm(`Give a number from 0 to ${most}.`);
    }
    this.closePrompt();
    if (reported === undefined) return this.#finish(pick, quantity);
    this.#book(pick, quantity);
    this.#await(pick, quantity, "Corrected to");
  }

  closePrompt() {
    [this.prompt, this.changedAt] = [null, performance.now()];
  }

  /** A break puts the pick in hand down, so that a colleague can take it at once. */
  setBreak(onBreak) {
    if (onBreak === this.onBreak) return;
    const { picker } = this.station.list;
    const status = onBreak ? { available: false, nothing_in_hand: true } : { available: true };
    this.station.report(
      "picker_status",
      { picker, ...status },
      { what: onBreak ? "your break" : "your return" },
    );
    this.closePrompt();
    if (onBreak) Object.assign(this.memory, { startedId: null, feedback: null });
  }

  #follow(shown) {
    const id = shown.instruction_id;
    const latest = this.picks.get(id) ?? { ...shown, state: "withdrawn" };
    if (this.picks.isDone(id)) {
      this.station.say("warning", `${words.goodsOf(shown)} is booked already.`);
      return this.#moveOn();
    }
    this.memory.chosen = latest;
    if (isVoid(latest)) {
      if (!isVoid(shown)) this.#noteWithdrawal(latest);
    } else if (wanted(latest) !== wanted(shown) || isVoid(shown)) {
      this.memory.unnoticed = true;
      this.#interrupt(words.changeOf(latest));
    } else if (shown.launched && !latest.launched) {
      this.memory.startedId = null;
      this.#interrupt(`${words.notLaunched(latest)} ${words.putBack(latest)}`);
    } else if (latest.launched && this.memory.feedback?.text.startsWith(words.notLaunched(shown))) {
      this.station.say("next", words.nowToPick(latest));
    }
  }

  #noteWithdrawal(pick) {
    const isAway = this.onBreak || !this.station.list.available;
    const mayHoldGoods = this.inHand || !(isAway || this.atDepot || pick.handed_to);
    if (mayHoldGoods || pick.state === "open") return this.#interrupt(words.withdrawal(pick));
    this.station.say("warning", words.gone(pick));
    this.#moveOn();
    if (pick.handed_to && pick.launched && !isAway) this.#handedOver = pick;
  }

  /** Tells of a change to the chosen pick, which voids a quantity that is half typed for it. */
  #interrupt(text) {
    if (this.prompt?.reported === undefined) this.closePrompt();
    this.#news.push(text);
  }

  #announceBookings() {
    const { awaited, feedback } = this.memory;
    this.memory.awaited = awaited.filter(({ id }) => this.picks.isPending(id));
    for (const { id, pendingText, bookedText } of awaited) {
      if (this.picks.isPending(id) || this.picks.isRejected(id)) continue;
      const pick = this.picks.get(id);
      if (pick?.wanted_quantity != null && pick.picked_quantity > wanted(pick)) {
        this.#news.push(`${words.surplus(pick)} ${words.toteAdvice(pick, this.picks)}`);
      } else if (feedback?.text === pendingText && feedback === this.memory.feedback) {
        this.station.say("good", bookedText);
      }
    }
  }

  #scanShelf(pick, code) {
    const tote = words.toteOf(pick);
    if (this.#refuseIfAtDepot()) return;
    if (matches(code, this.memory.spent)) {
      const remedy = `If it is for the one shown, scan ${tote} and then this code again.`;
      this.#alarm(`${words.forThePickBefore(bare(code))} ${remedy}`);
    } else if (pick.tote_id && !this.inHand) {
      this.#alarm(`Nothing was booked. Scan ${tote} first, and then this code again.`);
    } else if (this.memory.unnoticed) {
      this.memory.unnoticed = false;
      this.#alarm(`${words.changeOf(pick)} Then confirm again.`);
    } else {
      const isProduct = matches(code, productCodes(pick));
      this.#finish(pick, wanted(pick), isProduct ? { sku: pick.sku } : { location: pick.location });
    }
  }

  /** The words for a code that is nothing to pick. */
  #whatItIs(code) {
    const name = bare(code).slice(0, 60);
    const before = matches(code, this.memory.spent) && words.forThePickBefore(name);
    const wrong = `WRONG CODE: ${name}. Nothing was booked.`;
    return words.otherTote(code, name, this.picks) || before || wrong;
  }

  #refuseIfAtDepot() {
    const { chosen: pick, atDepot } = this;
    if (atDepot) this.#refuse(`${words.notLaunched(pick)} Nothing was booked.`, pick.container_id);
    return atDepot;
  }

  /** An alarm that holds only until `code` is a tote for this picker. */
  #refuse(text, code) {
    this.#alarm(text);
    this.memory.feedback.refusedCode = code;
  }

  #liftRefusal() {
    const code = this.memory.feedback?.refusedCode;
    const pick = code && this.picks.toDo.find((p) => p.launched && !isVoid(p) && isToteOf(code, p));
    if (pick) this.station.say("next", words.nowToPick(pick));
  }

  #takeInHand() {
    const { chosen: pick } = this;
    this.#reportStart();
    this.#handedOver = null;
    this.memory.spent = [];
    this.station.say("next", words.nextStep(pick, this.picks));
  }

  #reportStart() {
    const { chosen: pick } = this;
    if (this.inHand || this.withdrawn) return;
    const about = { what: `the start of ${words.goodsOf(pick)}` };
    this.station.report("pick_started", { instruction_id: pick.instruction_id }, about);
    this.memory.startedId = pick.instruction_id;
  }

  #ask(prompt) {
    this.prompt = { ...prompt, digits: "" };
    this.memory.feedback = null;
  }

  #finish(pick, quantity, scanned) {
    const wasInHand = this.inHand;
    this.#book(pick, quantity, scanned);
    const verb = quantity < wanted(pick) && !isVoid(pick) ? "Short pick:" : "Confirmed";
    this.#await(pick, quantity, verb, words.toteAdvice(pick, this.picks));
    this.memory.spent = [];
    this.#moveOn();
    this.#continueAtStop(pick, wasInHand);
  }

  #book(pick, quantity, scanned) {
    this.station.report(
      "pick_confirmed",
      { instruction_id: pick.instruction_id, quantity, ...scanned },
      { what: words.unitsOf(pick, quantity), remedy: words.afterRejection(pick) },
    );
  }

  #await(pick, quantity, verb, advice = "") {
    const [id, units] = [pick.instruction_id, words.unitsOf(pick, quantity)];
    const [pendingText, bookedText] = [
      `Reporting ${units}. ${advice}`,
      `${verb} ${units}. ${advice}`,
    ];
    this.memory.awaited.push({ id, pendingText, bookedText });
    this.station.say("pending", pendingText);
  }

  /** The tote is still in front of the picker, so its other picks come first. */
  #continueAtStop(pick, wasInHand) {
    this.memory.chosen = this.picks.nextAtStop(pick);
    if (this.chosen && wasInHand) this.#reportStart();
    return Boolean(this.chosen);
  }

  #moveOn() {
    const spent = [
      ...new Set([...this.memory.spent, ...(this.atDepot ? [] : shelfCodes(this.chosen))]),
    ];
    Object.assign(this.memory, { chosen: null, startedId: null, unnoticed: false, spent });
    if (this.prompt?.reported === undefined) this.prompt = null;
    [this.#handedOver, this.changedAt] = [null, performance.now()];
  }

  get #justHandedOver() {
    return performance.now() < this.changedAt + UNNOTICED_MS ? this.#handedOver : null;
  }

  #alarm(text) {
    this.station.say("alarm", text);
  }
}
