// Whether a supervisor is signed in to the board, and why not.

import { Api, stored } from "./api.js";
import { field } from "./dialog.js";
import { html } from "./dom.js";

const SESSION_HOURS = 12;
// Marks a token that this browser got for the API token. No link holds it, so signing out ends it.
const OWN_TOKEN = "opp-stream.token.board.own";

export const api = new Api("board", () => dispatchEvent(new Event("opp-session")));

let checked = null; // {token, site}: what the worker last said of the token
let problem = null;

/** Asks the worker whether the token still holds. Without an answer, the last one stands. */
export async function checkSession() {
  const { token } = api;
  if (!token) return;
  try {
    const session = await api.session(token);
    if (token !== api.token) return;
    if (session.role === "supervisor") [checked, problem] = [{ token, site: session.site }, null];
    else endSession(wrongRole(session));
  } catch (error) {
    if (error.status === 401 && token === api.token) endSession(error.message);
  }
}

export function endSession(cause) {
  api.signOut();
  problem = `You are not signed in. ${cause}`;
}

const hasSession = () => api.token !== null && checked?.token === api.token;

export const isSignedIn = (site) => hasSession() && [null, site].includes(checked.site);

/** Why there are no buttons for this site, though there was a token. */
export function sessionProblem(site) {
  if (!hasSession()) return problem;
  return site && !isSignedIn(site) ? wrongSite(checked, site) : null;
}

const wrongRole = ({ role }) =>
  role === "admin" ? "Enter the API token under Sign in." : `This is a ${role}'s token.`;

const wrongSite = (session, site) => `This sign-in is for site ${session.site}, not for ${site}.`;

export function account(site) {
  const button = (name, text) =>
    html("button", { type: "button", class: "plain", "data-action": name }, text);
  return [
    !isSignedIn(site) && button("signIn", "Sign in"),
    hasSession() && button("signOut", "Sign out"),
  ];
}

export function signOut() {
  const { token } = api;
  const isOwn = stored(() => localStorage.getItem(OWN_TOKEN)) === signature(token);
  api.signOut();
  stored(() => localStorage.removeItem(OWN_TOKEN));
  // If this fails, the token is gone from the browser all the same.
  if (isOwn) api.withdraw({ token }, token).catch(() => {});
}

const signature = (token) => token?.slice(-8);

export const signIn = (_, { site }) => ({
  title: "Sign in",
  text: "Enter the API token, or a supervisor's token. This browser keeps no API token.",
  fields: field(
    "Token",
    html("input", { name: "token", type: "password", required: "", autocomplete: "off" }),
  ),
  confirm: "Sign in",
  async submit(form) {
    let token = form.get("token").split("#token=").at(-1).trim();
    const session = await api.session(token);
    if (session.role === "admin") {
      ({ token } = await api.issue({ role: "supervisor", hours: SESSION_HOURS }, token));
      stored(() => localStorage.setItem(OWN_TOKEN, signature(token)));
    } else if (session.role !== "supervisor") {
      throw new Error(wrongRole(session));
    } else if (site && ![null, site].includes(session.site)) {
      throw new Error(wrongSite(session, site));
    }
    api.signIn(token);
  },
});
