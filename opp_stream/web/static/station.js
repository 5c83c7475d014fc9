// What the picker's and the depot's pages share: signing in, following the planner's list, the
// scan field, and the banners that say when something is wrong.

import { Api } from "./api.js";
import { html, show } from "./dom.js";
import { clockIn, counted } from "./format.js";
import { bare } from "./station-codes.js";
import { signInLinkNotice } from "./station-links.js";
import { Outbox } from "./station-outbox.js";
import { banner, button, withWholeCodes } from "./station-parts.js";
import { listenForScans, sound } from "./station-scanner.js";
import { canStore, storeForOffline } from "./station-storage.js";

const FASTEST_POLL_MS = 200;
const SLOW_ANSWER_MS = 5000;
const SLOWEST_READ_MS = 10_000;

const rejectionOf = ({ message, about }) => `NOT BOOKED: ${about?.what ?? message.type}.`;

/**
 * Runs a page. `makePage(station)` gives an object with:
 *   path       the API's path of its list, below the site
 *   pollMs     how often to read it
 *   update()   catch up with `station.list`
 *   scan(code), act(action, value), tools(), view()
 */
export class Station {
  /** The last answer of the API. */
  list = null;
  /** What is kept across a reload: the page's own, and `feedback`, which is {kind, text}. */
  memory = {};
  #readAt = 0;
  #reportedAt = 0;
  #readError = null;
  #readNow = () => {};

  constructor(role, scanHint, makePage) {
    if (!canStore()) {
      const text = "This page keeps its reports on the device. Allow this site to store data.";
      document.body.append(banner("alarm", text));
      return;
    }
    addEventListener("load", () => storeForOffline(role).catch(() => {})); // It works without.
    this.api = new Api(role);
    this.#build(scanHint);
    if (this.api.grant?.role === role) {
      this.outbox = new Outbox(this.api, {
        sent: () => this.#readNow(),
        failed: () => this.draw(),
        rejected: (report) => this.say("alarm", rejectionOf(report)),
      });
      this.storageName = `opp-stream.screen.${this.outbox.owner}`;
      const kept = JSON.parse(localStorage.getItem(this.storageName));
      if (kept) [this.list, this.memory, this.#readAt] = kept;
      this.page = makePage(this);
      this.#follow();
      // A handheld that wakes, or finds the network again, must not show an old list for long.
      addEventListener("online", () => this.#readNow());
      document.addEventListener("visibilitychange", () => this.#readNow());
    }
    this.draw();
  }

  /** Seconds since the epoch on the planner's clock. The device's own may be hours off. */
  now() {
    return (Date.parse(this.list.now) + (Date.now() - this.#readAt) * this.list.speed) / 1000;
  }

  timeOf(moment) {
    return clockIn(this.list.timezone)(Date.parse(moment) / 1000);
  }

  /** `about` is {what, remedy}: the words for the report, should it be rejected. */
  report(type, fields, about) {
    // Each read sets the clock anew, and a slow answer must not date a report before the last one.
    const now = Math.round(this.now() * 1000);
    const isJitter = now <= this.#reportedAt && now > this.#reportedAt - SLOWEST_READ_MS;
    this.#reportedAt = isJitter ? this.#reportedAt + 1 : now;
    const occurredAt = new Date(this.#reportedAt).toISOString();
    this.outbox.add({ type, site: this.api.grant.site, occurred_at: occurredAt, ...fields }, about);
  }

  /** The messages of a type that the planner has not answered, oldest first. */
  pending(type) {
    return this.outbox.pending.map(({ message }) => message).filter((m) => m.type === type);
  }

  rejected(type) {
    return this.outbox.rejected.map(({ message }) => message).filter((m) => m.type === type);
  }

  /**
   * Shows the answer to a scan or tap, or news. `kind` is "next" for the next step, "pending" for a
   * report, "good" once that is booked, "warning", or "alarm" for what must not be missed.
   */
  say(kind, text) {
    this.memory.feedback = { kind, text };
    if (kind === "next" || kind === "pending") sound(true);
    if (kind !== "alarm") return;
    sound(false);
    scrollTo(0, 0);
    document.body.animate({ backgroundColor: ["#e0162b", "transparent"] }, 900);
  }

  draw() {
    const ready = this.#isSignedIn() && this.list;
    if (ready) this.page.update();
    const { kind, text } = this.memory.feedback ?? {};
    this.field.placeholder = this.#isSignedIn() ? this.scanHint : "Scan or paste your link";
    this.feedback.className = kind ?? "";
    show(this.feedback, text && withWholeCodes(text));
    show(
      this.header,
      html("h1", {}, this.outbox?.owner ?? "opp-stream"),
      ready && this.page.tools(),
    );
    show(this.banners, this.page && this.#banners());
    show(this.main, ready ? this.page.view() : this.#waitingView());
    const stuck = this.outbox?.unsent.length > 0;
    show(this.footer, this.page && button("Sign out", "sign-out", { disabled: stuck }));
    if (ready) {
      const kept = [this.list, this.memory, this.#readAt];
      localStorage.setItem(this.storageName, JSON.stringify(kept));
    }
  }

  #isSignedIn() {
    return Boolean(this.page) && ![401, 403].includes(this.#readError?.status);
  }

  #build(scanHint) {
    const enter = button("Enter");
    Object.assign(this, {
      scanHint,
      header: html("header", {}),
      banners: html("div", { id: "banners", role: "status" }),
      field: html("input", {
        "aria-label": "Code",
        inputmode: "none",
        autocomplete: "off",
        autocapitalize: "off",
        spellcheck: "false",
      }),
      feedback: html("p", { id: "feedback", role: "alert" }),
      main: html("main", {}),
      footer: html("footer", {}),
    });
    const scan = html("div", { id: "scan" }, this.field, enter, this.feedback);
    document.body.append(this.header, this.banners, scan, this.main, this.footer);
    listenForScans(this.field, enter, (code) => this.#handle(() => this.#scan(code)));
    this.field.addEventListener("input", () => this.page?.showsTyping && this.draw());
    document.addEventListener("click", ({ target }) => {
      const { action, value } = target.closest("[data-action]")?.dataset ?? {};
      if (action) this.#handle(() => this.#act(action, value));
    });
  }

  #handle(work) {
    try {
      work();
    } catch (error) {
      this.say("alarm", `That did not work: ${error.message}`);
    }
    this.draw();
  }

  #scan(code) {
    if (!this.#isSignedIn()) {
      if (!signInLinkNotice(bare(code))) return this.say("alarm", "That is not a sign-in link.");
      this.api.signIn(bare(code));
      location.reload();
    } else if (this.list) {
      this.page.scan(code);
    } else {
      this.say(
        "alarm",
        signInLinkNotice(bare(code)) ?? "The list has not loaded yet. Nothing was booked.",
      );
    }
  }

  #act(action, value) {
    if (action === "sign-out") {
      localStorage.removeItem(this.storageName);
      this.list = null;
      this.api.signOut();
      location.reload();
    } else if (action === "dismiss") {
      this.outbox.forget(this.outbox.rejected.filter(({ number }) => String(number) === value));
      this.memory.feedback = null;
    } else {
      this.page.act(action, value);
    }
  }

  async #follow() {
    this.outbox.send();
    const woken = new Promise((resolve) => (this.#readNow = resolve));
    try {
      const results = await this.outbox.askForResults();
      this.list = await this.api.get("sites", this.api.grant.site, ...this.page.path);
      [this.#readAt, this.#readError] = [Date.now(), null];
      this.outbox.settle(results);
    } catch (error) {
      this.#readError = error;
    }
    const pause = new Promise((resolve) => setTimeout(resolve, this.#pauseMs()));
    Promise.race([woken, pause]).then(() => this.#follow());
    this.draw();
  }

  #pauseMs() {
    const isAnswerNear = this.outbox.pending.some(
      ({ sentAt }) => Date.now() < sentAt + SLOW_ANSWER_MS,
    );
    const usual = this.page.pollMs / (this.list?.speed ?? 1);
    return isAnswerNear ? FASTEST_POLL_MS : Math.max(usual, FASTEST_POLL_MS);
  }

  #banners() {
    const { rejected, strandedOwners } = this.outbox;
    return [
      this.#connectionBanner(),
      rejected.map((report) =>
        banner(
          "alarm rejected",
          html(
            "span",
            {},
            html("b", {}, rejectionOf(report)),
            ` ${report.refusal} `,
            report.about?.remedy,
          ),
          button("OK", "dismiss", { value: report.number }),
        ),
      ),
      strandedOwners.map((owner) =>
        banner("warning", `Reports of ${owner} wait on this device until they sign in here.`),
      ),
      this.list?.conveyor_running === false &&
        banner("alarm", html("b", {}, "THE BELT IS STOPPED.")),
    ];
  }

  #connectionBanner() {
    const { pending, unsent, obstacle } = this.outbox;
    const error = this.#readError ?? (unsent.length > 0 && obstacle);
    if (!error) {
      const isSlow = pending.some(({ sentAt }) => Date.now() > sentAt + SLOW_ANSWER_MS);
      return (
        isSlow &&
        banner("warning", `The planner has yet to book ${counted(pending.length, "report")}.`)
      );
    }
    const offline = error.status === 0 || error.status >= 500;
    return banner(
      "alarm",
      offline && [
        html("b", {}, "NO CONNECTION. "),
        this.#readError && "The list may be out of date.",
      ],
      unsent.length > 0 && ` ${counted(unsent.length, "report")} kept to send later.`,
      error.status > 0 && html("small", {}, error.message),
    );
  }

  #waitingView() {
    const card = (...text) => html("section", { class: "card empty" }, text);
    if (this.#isSignedIn()) return card("Loading the list…");
    return card(
      !this.page && this.api.grant && `That link is for a ${this.api.grant.role}'s page. `,
      "Open, scan or paste your sign-in link for this page. A supervisor finds it on the board.",
    );
  }
}
