// The picker's page, for a handheld or a station's screen.

import { classes, html } from "./dom.js";
import { duration } from "./format.js";
import { Desk } from "./picker-desk.js";
import { wanted } from "./picker-list.js";
import * as words from "./picker-wording.js";
import { banner, button, fact, pastLine } from "./station-parts.js";
import { Station } from "./station.js";

const LIST_ROWS = 30;
const LONG_NAME = 24;
const DOUBLE_TAP_MS = 600;
const NUMBER = /^(0|[1-9]\d{0,9})$/;

class PickerPage {
  pollMs = 1000;

  constructor(station) {
    this.station = station;
    this.desk = new Desk(station);
    this.path = ["pickers", station.api.grant.picker, "picks"];
  }

  get showsTyping() {
    return Boolean(this.desk.prompt);
  }

  update() {
    this.desk.update();
  }

  /** A keyboard may fill a quantity in, but only the button reports it: it could be a scan. */
  scan(code) {
    const { prompt } = this.desk;
    if (prompt && NUMBER.test(code) && Number(code) <= prompt.most) prompt.digits = code;
    else this.desk.scan(code);
  }

  act(action, value) {
    const { desk, station } = this;
    const books = ["confirm", "short", "start", "none"].includes(action);
    if (books && performance.now() < desk.changedAt + DOUBLE_TAP_MS) {
      return station.say("alarm", "The pick has just changed. Check it, then tap again.");
    }
    if (desk.prompt) [desk.prompt.digits, station.field.value] = [this.#digits, ""];
    const actions = {
      choose: () => desk.choose(desk.picks.get(value)),
      start: () => desk.start(),
      confirm: () => desk.confirm(),
      none: () => desk.dismiss(),
      short: () => desk.askForShort(),
      correct: () =>
        desk.askForCorrection(desk.picks.done.find(({ pick }) => pick.instruction_id === value)),
      digit: () => (desk.prompt.digits = String(Number(desk.prompt.digits + value)).slice(0, 10)),
      erase: () => (desk.prompt.digits = desk.prompt.digits.slice(0, -1)),
      back: () => desk.closePrompt(),
      report: () => desk.answer(Number(desk.prompt.digits)),
      break: () => desk.setBreak(true),
      return: () => desk.setBreak(false),
    };
    actions[action]();
    if (action === "choose" || action === "correct") scrollTo(0, 0);
  }

  /** The quantity so far, from the keypad or from a keyboard. */
  get #digits() {
    const typed = this.station.field.value;
    return NUMBER.test(typed) ? typed : this.desk.prompt.digits;
  }

  // "Back at work" is elsewhere, so that a second tap on Break does not end the break.
  tools() {
    return button("Break", "break", { kind: this.desk.onBreak && "warning" });
  }

  view() {
    const { prompt } = this.desk;
    return [
      this.#breakBanner(),
      prompt ? quantityCard(prompt, this.#digits) : this.#pickCard(),
      !prompt && html("aside", {}, this.#sooner(), this.#lists()),
    ];
  }

  #breakBanner() {
    const isPending = this.station.pending("picker_status").length > 0;
    if (!this.desk.onBreak) return isPending && banner("pending", "Reporting that you are back…");
    return banner(
      classes("break", isPending ? "pending" : "warning"),
      html("b", {}, isPending ? "Reporting your break…" : "ON A BREAK. No new picks come."),
      html(
        "small",
        {},
        "Return goods that are not confirmed to their shelf. Leave the totes in the buffer.",
      ),
      button("Back at work", "return"),
    );
  }

  #pickCard() {
    const { chosen: pick, withdrawn, atDepot } = this.desk;
    if (!pick) return html("section", { class: "card empty" }, "Nothing to pick.");
    const quantity = withdrawn ? pick.quantity : wanted(pick);
    return html(
      "section",
      {
        class: classes("card", withdrawn && "withdrawn", atDepot && "waiting"),
        "aria-label": "Pick",
      },
      this.#cardBanner(pick),
      fact("From", pick.location, `buffer ${pick.buffer}${this.#due(pick)}`),
      fact("Take", [html("b", {}, `${quantity} ×`), productName(pick)], pick.name && pick.sku),
      fact("Into", words.toteOf(pick), `order ${pick.order_id}`),
      withdrawn && html("h2", {}, `How many have you yourself put into ${words.toteOf(pick)}?`),
      html("div", { class: "buttons" }, this.#buttons(quantity)),
    );
  }

  #cardBanner(pick) {
    const { withdrawn, atDepot } = this.desk;
    const headed = (kind, heading, text) =>
      banner(kind, html("b", {}, heading), html("small", {}, text));
    if (withdrawn) {
      // A small screen has no room to say it twice.
      const isSaid = this.station.memory.feedback?.text.includes(words.withdrawal(pick));
      return headed("alarm", "WITHDRAWN: do not pick", !isSaid && words.withdrawal(pick));
    }
    if (atDepot) return headed("pending", "WAIT", words.notLaunched(pick));
    if (wanted(pick) === pick.quantity) return null;
    const heading = `LOWERED from ${pick.quantity} to ${wanted(pick)}`;
    return headed("warning", heading, `Return the rest to ${pick.location}.`);
  }

  #buttons(quantity) {
    const { withdrawn, inHand, atDepot } = this.desk;
    if (withdrawn) {
      return [
        button("None", "none", { kind: "primary" }),
        button("Some", "short"),
        button("All", "confirm"),
      ];
    }
    return [
      button(`Confirm ${quantity}`, "confirm", { kind: "primary", disabled: atDepot }),
      button(inHand ? "In hand" : "Start", "start", { disabled: inHand }),
      button("Short", "short", { disabled: atDepot }),
    ];
  }

  #due(pick) {
    const wait = Date.parse(pick.start_at) / 1000 - this.station.now();
    if (this.desk.withdrawn || this.desk.inHand || !pick.launched) return "";
    return wait < 1 ? " · now" : ` · in ${duration(wait)}`;
  }

  #sooner() {
    const { sooner: pick } = this.desk;
    if (!pick?.launched) return null;
    const text = `${words.toteOf(pick)} is expected first: ${pick.location}`;
    return button(text, "choose", { value: pick.instruction_id, kind: "warning" });
  }

  #lists() {
    const { toDo, done } = this.desk.picks;
    const [last, ...earlier] = done;
    const atDepot = toDo.filter((pick) => !pick.launched).length;
    return [
      last && this.#doneLine(last, true),
      html("h2", {}, `${toDo.length} to pick`, atDepot > 0 && `, ${atDepot} not left the depot`),
      toDo.slice(0, LIST_ROWS).map((pick) => this.#row(pick)),
      earlier.length > 0 && html("h2", {}, "Earlier"),
      earlier.map((each) => this.#doneLine(each)),
    ];
  }

  #doneLine({ pick, quantity }, isLast = false) {
    const { instruction_id: id } = pick;
    const note = this.desk.picks.isPending(id) ? " · not booked yet" : "";
    const text = [
      `${isLast ? "Last: " : ""}${words.unitsOf(pick, quantity)}`,
      html("small", {}, `${pick.location} into ${words.toteOf(pick)}${note}`),
    ];
    const name = !isLast && `Correct ${words.unitsOf(pick, quantity)}`;
    return pastLine(text, button("Correct", "correct", { value: id, name }));
  }

  #row(pick) {
    const { chosen, withdrawn } = this.desk;
    return button(
      [
        html("time", {}, pick.launched ? this.station.timeOf(pick.start_at) : "at the depot"),
        html("strong", {}, pick.location),
        html("span", {}, words.goodsOf(pick)),
        html("span", {}, words.toteOf(pick)),
      ],
      "choose",
      {
        value: pick.instruction_id,
        kind: classes("row", pick.instruction_id === chosen?.instruction_id && "chosen"),
        disabled: withdrawn || (!pick.launched && chosen.launched),
      },
    );
  }
}

function productName({ name, sku }) {
  return html("span", { class: (name ?? sku).length > LONG_NAME && "long" }, name ?? sku);
}

function quantityCard({ pick, reported }, digits) {
  const digit = (value) => button(value, "digit", { value });
  return html(
    "section",
    { class: "card", "aria-label": "Quantity", "data-key": "quantity" },
    html("h2", {}, `How many of the ${wanted(pick) || pick.quantity} did you pick?`),
    html(
      "p",
      { class: "detail" },
      `${pick.name ?? pick.sku} from ${pick.location}, into ${words.toteOf(pick)}.`,
      reported !== undefined && ` You reported ${reported}.`,
    ),
    html("output", {}, digits),
    html(
      "div",
      { class: "keypad" },
      [..."123456789"].map(digit),
      [button("Back", "back"), digit("0"), button("Erase", "erase")],
      button("Report", "report", { kind: "primary", disabled: digits === "" }),
    ),
  );
}

new Station("picker", "Scan a tote, shelf or product", (station) => new PickerPage(station));
