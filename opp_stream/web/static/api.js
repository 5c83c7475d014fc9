// The HTTP API, for a page that is signed in. The token travels in a header and never in a
// cookie, so no other site can make the browser send it.

const PATIENCE_MS = 10_000;
const KEYS_A_CALL = 50;

/** A failed call. With `retry` the same call may work later; `status` is 0 without an answer. */
export class ApiError extends Error {
  constructor(status, message, code = null) {
    super(message);
    this.status = status;
    this.code = code;
    this.retry = status === 0 || status === 408 || status === 429 || status >= 500;
  }
}

/** A random idempotency key. `crypto.randomUUID` is missing on plain HTTP. */
export const newKey = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) =>
    byte.toString(16).padStart(2, "0"),
  ).join("");

const hasLink = () => location.hash.startsWith("#token=");

export class Api {
  #slot;
  token = null;

  /**
   * Takes the token from a sign-in link in the address, or else the one that `page` stored.
   * `changed` is called when another tab has signed in or out, which holds for this one too.
   */
  constructor(page, changed = () => location.reload()) {
    this.#slot = `opp-stream.token.${page}`;
    this.token = this.#storedToken();
    addEventListener("storage", ({ key }) => {
      if ((key !== this.#slot && key !== null) || this.token === this.#storedToken()) return;
      this.token = this.#storedToken();
      changed();
    });
    if (hasLink()) {
      this.signIn(location.hash);
      history.replaceState(null, "", location.pathname + location.search);
    }
    // A link to the page that is already open changes only the fragment.
    addEventListener("hashchange", () => hasLink() && location.reload());
  }

  signIn(tokenOrLink) {
    this.token = tokenOrLink.split("#token=").at(-1).trim();
    stored(() => localStorage.setItem(this.#slot, this.token));
  }

  signOut() {
    this.token = null;
    stored(() => localStorage.removeItem(this.#slot));
  }

  /** {role, site, picker, expires} as a narrow token states them; null for any other token. */
  get grant() {
    try {
      const claims = this.token.split(".")[0].replaceAll("-", "+").replaceAll("_", "/");
      const [role, site, picker, expires] = JSON.parse(atob(claims));
      return { role, site, picker, expires };
    } catch {
      return null;
    }
  }

  get(...segments) {
    // A browser would resolve these two in a path, however they were encoded.
    const dots = segments.find((segment) => segment === "." || segment === "..");
    const path = segments.map((each) => (each === dots ? "-" : encodeURIComponent(each)));
    return call(path.join("/") + (dots ? `?id=${dots}` : ""), this.token);
  }

  send(messages) {
    return call("messages", this.token, messages);
  }

  /**
   * What the planner made of this bearer's own messages, by idempotency key: {state, reason,
   * detail}, where state is "pending", "taken" or "rejected". A list that is read afterwards shows
   * the effect of each one that was taken.
   */
  async results(site, keys) {
    const results = {};
    for (let start = 0; start < keys.length; start += KEYS_A_CALL) {
      const part = keys.slice(start, start + KEYS_A_CALL).map((key) => ["key", key]);
      const path = `sites/${encodeURIComponent(site)}/results?${new URLSearchParams(part)}`;
      Object.assign(results, (await call(path, this.token)).results);
    }
    return results;
  }

  /** What a token stands for, as the worker sees it. */
  session(token = this.token) {
    return call("session", token);
  }

  /** A narrow token. `token` is the one to ask with, if not the page's own. */
  issue(request, token = this.token) {
    return call("tokens", token, request);
  }

  /** Ends the tokens that `request` names: {token}, or {role, site, picker}. */
  withdraw(request, token = this.token) {
    return call("withdrawals", token, request);
  }

  #storedToken() {
    return stored(() => localStorage.getItem(this.#slot)) ?? null;
  }
}

/** Storage may be switched off or full. The page then works until it is reloaded. */
export function stored(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** A header holds bytes, one character each. */
export const authorization = (token) => ({
  Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(token ?? ""))}`,
});

async function call(path, token, body) {
  let response, answer;
  try {
    response = await fetch(`api/v1/${path}`, {
      method: body === undefined ? "GET" : "POST",
      headers: { ...authorization(token), "Content-Type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    answer = await response.json();
  } catch {
    // Whatever answers in something other than JSON is a proxy or a captive portal.
    throw new ApiError(0, "The worker does not answer.");
  }
  if (!response.ok) throw new ApiError(response.status, answer.detail, answer.error);
  return answer;
}
