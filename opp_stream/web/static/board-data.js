// Reads what the board shows from the worker.

import { ApiError, authorization } from "./api.js";
import { api } from "./session.js";

const PATIENCE_MS = 5000;

// The token goes along only once the worker has asked for it: a proxy may use the same header.
let needsLogin = false;

/** Throws an ApiError, which has `needsLogin` if signing in would help. */
export async function read(path, parameters) {
  const headers = needsLogin && api.token ? authorization(api.token) : {};
  let response, answer;
  try {
    response = await fetch(`board/${path}?${new URLSearchParams(parameters)}`, {
      headers,
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    answer = await response.json();
  } catch {
    throw new ApiError(0, "The worker does not answer.");
  }
  if (response.ok) return answer;
  const error = new ApiError(response.status, answer?.detail, answer?.error);
  if (![401, 403].includes(response.status)) throw error;
  needsLogin = true;
  if (api.token && !headers.Authorization) return read(path, parameters);
  throw Object.assign(error, { needsLogin });
}

/** The site's picture, the list that `query` chooses, and the open order or those like it. */
export async function load(wantedSite, query, orderId) {
  const data = await read("data", { site: wantedSite });
  if (!data.picture) return { data };
  const { site } = data;
  const [list, order] = await Promise.all([
    read("orders", { site, ...query }),
    orderId ? read("order", { site, id: orderId }) : null,
  ]);
  const isUnknown = orderId !== "" && order === null;
  const similar = isUnknown && (await read("orders", { site, filter: "all", contains: orderId }));
  return { data, list, orderId: order?.order_id ?? orderId, order, similar };
}
