// The banners above the board.

import { html } from "./dom.js";
import { clockIn, counted, duration } from "./format.js";
import { code, joined } from "./labels.js";
import { sessionProblem } from "./session.js";

const notice = (kind, ...text) => html("p", { class: `notice ${kind}` }, text);

/** `data` is the worker's last answer, if any, and `failure` why the latest call gave none. */
export function notices(data, failure, site) {
  const problem = sessionProblem(site);
  const account = problem && notice("warning", problem);
  if (failure?.needsLogin) return account || notice("plain", loginText(failure));
  if (failure) return notice("alarm offline", silence(data?.picture, failure));
  if (!data) return null;
  const { picture, warnings } = data;
  return [
    account,
    data.problem && notice("warning", `This worker is not ready: ${data.problem}`),
    picture
      ? [stoppedBelt, absentDepot, silentBuffers, fallback].map((banner) => banner(picture))
      : notice("plain", whereServed(data)),
    warnings.length > 0 && notice("warning quiet", html("b", {}, "Kafka: "), warnings.join(" ")),
  ];
}

const loginText = ({ status, message }) => (status === 403 ? message : "Sign in to see the board.");

const silence = (picture, failure) => [
  failure.code ? failure.message : "The worker does not answer.",
  picture && ` This is how things stood at ${clockIn(picture.timezone)(picture.now)}.`,
  " Trying again…",
];

function stoppedBelt({ now, conveyor: { stopped_at: since } }) {
  if (since === null) return null;
  const time = duration(Math.max(0, now - since));
  return notice("alarm", `The conveyor has been stopped for ${time}. No container is released.`);
}

const absentDepot = ({ gauges }) =>
  gauges.depot_away &&
  notice("alarm", "Nobody is launching containers at the depot. The pickers will run out of work.");

function silentBuffers({ gauges: { silent_buffers: silent }, pickers }) {
  if (silent.length === 0) return null;
  const named = (buffer) => {
    const crew = pickers.filter((each) => each.available && each.buffers.includes(buffer));
    const names = joined(crew.map(({ picker }) => code(picker)));
    return [code(buffer), crew.length > 0 && [" (", names, ")"]];
  };
  const advice = ". Check the picker and their terminal. Orders for other buffers go on.";
  return notice(
    "alarm",
    "Nothing is being confirmed at buffer ",
    joined(silent.map(named)),
    advice,
  );
}

function fallback({ waves }) {
  const inARow = waves.length - 1 - waves.findLastIndex((wave) => !wave.fallback);
  if (inARow === 0) return null;
  return notice(
    "warning",
    `The optimiser failed or ran out of time on the last ${counted(inARow, "wave")}, so a ` +
      "simpler plan is in use. Picking goes on and no order is lost, but it may take longer.",
  );
}

function whereServed({ site, sites }) {
  const entry = sites.find(({ id }) => id === site);
  if (!entry) return `There is no site named “${site}”. Choose one above.`;
  if (!entry.owner_url)
    return `Site ${site} is not served by this worker, and no other is known to serve it yet.`;
  const href = `${entry.owner_url.replace(/\/$/, "")}/?${new URLSearchParams({ site })}`;
  const link = html("a", { href: /^https?:\/\//.test(href) && href }, entry.owner_url);
  return [`Site ${site} is served by another worker, at `, link, "."];
}
