// What a station's page needs of the device's storage.

export function canStore() {
  try {
    localStorage.setItem("opp-stream.check", "");
    return true;
  } catch {
    return false;
  }
}

/** Keeps the page's files for station-offline.js. Browsers allow it over HTTPS and on localhost. */
export async function storeForOffline(page) {
  if (!navigator.serviceWorker) return;
  const script = "board/static/station-offline.js";
  const policy = window.trustedTypes?.createPolicy("offline", { createScriptURL: () => script });
  await navigator.serviceWorker.register(policy?.createScriptURL("") ?? script, { scope: page });
  const loaded = performance.getEntriesByType("resource").map(({ name }) => name);
  const files = new Set([page, ...loaded.filter((name) => name.includes("/board/static/"))]);
  await (await caches.open("opp-stream")).addAll([...files]);
}
