// The depot's page: which container to launch next and when, and what has been launched.

import { DepotDesk, ON_TIME_SECONDS, nameOf, orderOf, withId } from "./depot-desk.js";
import { classes, html } from "./dom.js";
import { duration } from "./format.js";
import { banner, button, fact, pastLine, withWholeCodes } from "./station-parts.js";
import { Station } from "./station.js";

const LIST_ROWS = 30;
const PAST_ROWS = 5;
const DOUBLE_TAP_MS = 600;
const ROUGH_SECONDS = 5;

const roughly = (seconds) => ROUGH_SECONDS * Math.round(seconds / ROUGH_SECONDS);
const routeOf = ({ route }) => route.join(" → ") || "to the exit";
const section = (heading, rows) => rows.length > 0 && [html("h2", {}, heading), rows];

class DepotPage {
  path = ["releases"];
  pollMs = 400; // A release may come only 2.5 s before its time.

  constructor(station) {
    this.station = station;
    this.desk = new DepotDesk(station);
  }

  update() {
    this.desk.update();
  }

  scan(code) {
    this.desk.scan(code);
  }

  act(action, value) {
    const { desk, station } = this;
    if (["launch", "next"].includes(action) && performance.now() < desk.changedAt + DOUBLE_TAP_MS) {
      return station.say("alarm", "The container has just changed. Check it, then tap again.");
    }
    const actions = {
      choose: () => desk.choose(value),
      launch: () => desk.launch(desk.next),
      next: () => desk.dismiss(),
      "ask-undo": () => (desk.undoing = withId(station.list.launched, value)),
      seen: () => desk.dismissNotice(Number(value)),
      undo: () => desk.undo(),
      back: () => (desk.undoing = null),
    };
    actions[action]();
    scrollTo(0, 0);
  }

  tools() {
    return html("time", {}, this.station.timeOf(new Date(this.station.now() * 1000).toISOString()));
  }

  view() {
    const { withdrawn, upcoming, launched } = this.station.list;
    const { toLaunch, undoing, next } = this.desk;
    if (undoing) return undoCard(undoing);
    const notice = (text, index) =>
      banner("alarm rejected", withWholeCodes(text), button("OK", "seen", { value: index }));
    return [
      this.desk.memory.notices.map(notice),
      next ? this.#card(next) : this.#idleCard(),
      html(
        "aside",
        {},
        html("h2", {}, `${toLaunch.length} to launch`),
        toLaunch.slice(0, LIST_ROWS).map((release) => this.#row(release)),
        section(
          "Launched",
          launched.slice(0, PAST_ROWS).map((release) => this.#launchedLine(release)),
        ),
        section(
          "Expected next; may still change",
          upcoming.map((trip) => this.#upcomingRow(trip)),
        ),
        section(
          "Withdrawn: do not launch",
          withdrawn.slice(0, PAST_ROWS).map((release) => this.#row(release)),
        ),
      ),
    ];
  }

  #card(release) {
    const withdrawn = release.state === "withdrawn";
    const stopped = !this.station.list.conveyor_running;
    return html(
      "section",
      { class: classes("card", withdrawn && "withdrawn"), "aria-label": "Container" },
      withdrawn ? banner("alarm when", "WITHDRAWN: do not launch") : this.#when(release, stopped),
      fact("Container", release.container_id, release.tote_id && `tote ${release.tote_id}`),
      fact("Order", orderOf(release)),
      !withdrawn && fact("Route", routeOf(release)),
      html(
        "div",
        { class: "buttons" },
        withdrawn
          ? button("OK, next", "next", { kind: "primary" })
          : button("Launched without a scan", "launch", { kind: "whole", disabled: stopped }),
      ),
    );
  }

  #idleCard() {
    const [next] = this.station.list.upcoming;
    if (!next?.expected_at) return html("section", { class: "card empty" }, "Nothing to launch.");
    const wait = Date.parse(next.expected_at) / 1000 - this.station.now();
    const when = wait > ROUGH_SECONDS ? `in about ${duration(roughly(wait))}` : "shortly";
    return html(
      "section",
      { class: "card empty" },
      html("b", {}, "Wait"),
      `The next container is expected ${when}.`,
    );
  }

  #when(release, stopped) {
    const wait = this.desk.secondsUntil(release);
    if (stopped) return banner("warning when", "Wait for the belt");
    if (wait > 0) return banner("when", `Launch in ${duration(Math.ceil(wait))}`);
    // Where the planner waits for the scan, the depot sets the pace and cannot be late.
    const isLate = this.station.list.launch === "timed" && wait < -ON_TIME_SECONDS;
    return banner(
      "good when",
      "LAUNCH NOW",
      isLate && html("small", {}, ` ${duration(-wait)} late`),
    );
  }

  #row(release) {
    const withdrawn = release.state === "withdrawn";
    const isNext = release.container_id === this.desk.next?.container_id;
    return button(
      [
        html("time", {}, this.station.timeOf(release.release_at)),
        html("strong", {}, release.container_id),
        html(
          "span",
          { class: "wide" },
          `order ${orderOf(release)}`,
          !withdrawn && ` · ${routeOf(release)}`,
        ),
      ],
      "choose",
      {
        value: release.container_id,
        kind: classes("row", withdrawn && "withdrawn", isNext && "chosen"),
        disabled: withdrawn,
      },
    );
  }

  #launchedLine(release) {
    const { container_id: id } = release;
    const disabled = !release.can_undo || this.desk.isPending("launch_undone", id);
    const text = [nameOf(release), html("small", {}, `order ${orderOf(release)}`)];
    return pastLine(text, button("Undo", "ask-undo", { value: id, disabled }));
  }

  #upcomingRow(trip) {
    return html(
      "p",
      { class: "row upcoming" },
      html("time", {}, trip.expected_at && this.station.timeOf(trip.expected_at)),
      html("strong", {}, `order ${trip.order_id}`),
      html("span", { class: "wide" }, routeOf(trip)),
    );
  }
}

function undoCard(release) {
  return html(
    "section",
    { class: "card", "aria-label": "Undo", "data-key": "undo" },
    html("h2", {}, "Undo this launch?"),
    fact("Tote", nameOf(release), `order ${orderOf(release)}`),
    html(
      "p",
      {},
      "Take it off the belt first. Its container comes back on the list, without a tote.",
    ),
    html(
      "div",
      { class: "buttons" },
      button("It is off the belt: undo", "undo", { kind: "primary" }),
      button("Back", "back", { kind: "whole" }),
    ),
  );
}

new Station("depot", "Scan the tote to launch", (station) => new DepotPage(station));
