// A service worker, so that a page that is reloaded in a Wi-Fi dead spot comes back.
// station-storage.js stores the page's files. The worker's own always win, and the API is never stored.

const PATIENCE_MS = 3000;

addEventListener("fetch", (event) => {
  if (!event.request.url.includes("/api/v1/")) event.respondWith(freshOrStored(event.request));
});

async function freshOrStored(request) {
  const stored = await caches.match(request, { ignoreSearch: true });
  if (!stored) return fetch(request);
  const fresh = await fetch(request.url, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
  return fresh?.ok && !fresh.redirected ? fresh : stored;
}
