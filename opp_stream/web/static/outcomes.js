// Sends a supervisor's messages, and says what the planner made of each action. Only the results
// of the action's own messages count, however long they take.

import { newKey, stored } from "./api.js";
import { classes, html, show } from "./dom.js";
import { api } from "./session.js";

const SLOT = "opp-stream.outcomes";
const POLL_MS = 400;
const SLOW_MS = 3000;
const DONE_MS = 8000;

const toast = document.getElementById("toast");

/** {site, keys, text, advice, at, state, cause}. They outlast a reload of this tab. */
let outcomes = stored(() => JSON.parse(sessionStorage.getItem(SLOT))) ?? [];
let timer = null;

/**
 * A dialog's `submit`. `messages(form)` gives one message or a list, and `text` says what they do.
 * `advice(form)` is what to do next, once they are taken. A second try has the same keys unless
 * the form was changed, so each message counts once.
 */
export function sending(site, messages, text, advice = () => null) {
  let tried = null;
  return async (form) => {
    const list = [messages(form)].flat();
    const content = JSON.stringify(list);
    if (tried?.content !== content) tried = { content, keys: list.map(newKey) };
    const { keys } = tried;
    await api.send(list.map((each, index) => ({ ...each, site, idempotency_key: keys[index] })));
    outcomes.push({ site, keys, text, advice: advice(form), at: Date.now(), state: "pending" });
    followOutcomes();
  };
}

export function dismiss(key) {
  outcomes = outcomes.filter(({ keys }) => keys[0] !== key);
  draw();
}

export function followOutcomes() {
  const isOver = ({ state, advice, at }) =>
    state === "taken" && !advice && Date.now() > at + DONE_MS;
  outcomes = outcomes.filter((each) => !isOver(each));
  draw();
  if (timer !== null || outcomes.length === 0) return;
  timer = setTimeout(async () => {
    await Promise.all(outcomes.filter(({ state }) => state === "pending").map(askFor));
    timer = null;
    followOutcomes();
  }, POLL_MS);
}

async function askFor(outcome) {
  const answer = api.token && (await api.results(outcome.site, outcome.keys).catch(() => null));
  const results = Object.values(answer ?? {});
  if (!answer || results.some(({ state }) => state === "pending")) return;
  const rejected = results.filter(({ state }) => state === "rejected");
  const share = results.length > 1 ? `${rejected.length} of ${results.length} were rejected. ` : "";
  outcome.state = rejected.length > 0 ? "rejected" : "taken";
  outcome.cause = rejected.length > 0 ? share + rejected[0].detail : null;
  outcome.at = Date.now();
}

function draw() {
  stored(() => sessionStorage.setItem(SLOT, JSON.stringify(outcomes)));
  toast.hidden = outcomes.length === 0;
  toast.className = classes(outcomes.some(({ state }) => state === "rejected") && "alarm");
  show(toast, outcomes.map(line));
}

function line({ keys: [key], text, advice, at, state, cause }) {
  const waiting = Date.now() > at + SLOW_MS && " The planner has not had it yet.";
  const words = {
    pending: [html("b", {}, "Sent: "), text, ".", waiting],
    taken: [html("b", {}, "Done: "), text, ". ", advice],
    rejected: [html("b", {}, "Rejected: "), text, ". ", cause],
  };
  const close = html("button", { type: "button", "data-action": "dismiss", "data-id": key }, "OK");
  return html("p", { class: state, "data-key": key }, html("span", {}, words[state]), close);
}
