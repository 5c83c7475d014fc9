// Reports on their way to the planner. Each is stored on the device before it is sent, and is sent
// again, unchanged and in order, until the worker has it. Its idempotency key makes a repeat void.
// It is then pending until the planner has taken or rejected it.

import { newKey } from "./api.js";

// One item for each report, so that two tabs never write over each other's.
const PREFIX = "opp-stream.report.";
const RETRY_MS = 1000;
const RESULTS_KEPT_MS = 24 * 3600_000;

/** Every report on this device, oldest first: {owner, number, message, about, sentAt, refusal}. */
const stored = () =>
  Object.keys(localStorage)
    .filter((name) => name.startsWith(PREFIX))
    .map((name) => JSON.parse(localStorage.getItem(name)))
    .filter(Boolean)
    .sort((a, b) => a.number - b.number);

const keyOf = (report) => report.message.idempotency_key;
const store = (report) => localStorage.setItem(PREFIX + keyOf(report), JSON.stringify(report));
const isUnsent = (report) => !report.sentAt && !report.refusal;
// The planner keeps a result for a day. Pages that stored no `about` asked for none.
const hasNoResult = ({ sentAt, about }) =>
  sentAt && (!about || Date.now() > sentAt + RESULTS_KEPT_MS);
const subjectOf = ({ message: m }) => `${m.type} ${m.instruction_id ?? m.container_id ?? m.picker}`;

export class Outbox {
  /** The error that holds the first unsent report back, if any. */
  obstacle = null;
  #sending = false;

  /** `listener` has sent(), failed() and rejected(report). */
  constructor(api, listener) {
    const { site, picker } = api.grant;
    Object.assign(this, { api, listener, owner: `${picker ?? "The depot"} at ${site}` });
  }

  /** Those that the planner has not answered, whether they are sent or not. */
  get pending() {
    return this.#own().filter((report) => !report.refusal);
  }

  get unsent() {
    return this.#own().filter(isUnsent);
  }

  /** They stay until they are dismissed, or the same thing is reported again. */
  get rejected() {
    return this.#own().filter((report) => report.refusal);
  }

  /** Those who used this device before, and left reports that only they may send. */
  get strandedOwners() {
    const owners = stored()
      .filter(isUnsent)
      .map(({ owner }) => owner);
    return [...new Set(owners)].filter((owner) => owner !== this.owner);
  }

  /** `about` is {what, remedy}: the words for the report, should it be rejected. */
  add(message, about) {
    const number = (stored().at(-1)?.number ?? 0) + 1;
    const report = {
      owner: this.owner,
      number,
      message: { ...message, idempotency_key: newKey() },
      about,
    };
    this.forget(this.rejected.filter((each) => subjectOf(each) === subjectOf(report)));
    store(report);
    this.send();
  }

  forget(reports) {
    for (const report of reports) localStorage.removeItem(PREFIX + keyOf(report));
  }

  async send() {
    if (this.#sending) return;
    this.#sending = true;
    try {
      for (let report; (report = this.unsent[0]);) await this.#deliver(report);
    } finally {
      this.#sending = false;
    }
  }

  /** The planner's results for what has been sent. */
  askForResults() {
    const sent = this.pending.filter(({ sentAt }) => sentAt);
    return this.api.results(this.api.grant.site, sent.map(keyOf));
  }

  /** Call it with a list that was read after the results, so that it shows what was taken. */
  settle(results) {
    for (const report of this.pending) {
      const { state, detail } = results[keyOf(report)] ?? {};
      if (state === "taken" || hasNoResult(report)) this.forget([report]);
      if (state === "rejected") this.#reject(report, detail);
    }
  }

  async #deliver(report) {
    try {
      await this.api.send(report.message);
      store({ ...report, sentAt: Date.now() });
      this.obstacle = null;
      this.listener.sent();
    } catch (error) {
      const isFinal = [400, 403, 413, 422].includes(error.status);
      this.obstacle = isFinal ? null : error;
      if (isFinal) this.#reject(report, error.message);
      this.listener.failed();
      if (!isFinal) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }

  #reject(report, refusal) {
    store({ ...report, refusal });
    this.listener.rejected({ ...report, refusal });
  }

  #own() {
    return stored().filter((report) => report.owner === this.owner);
  }
}
