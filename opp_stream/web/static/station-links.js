// A sign-in link that is scanned by mistake. Its token must never be shown, or sent as a code.
// terminal/wording.py says the same.

const TOKEN = /(?:#token=|^(?=Wy))([\w-]*)(\.[\w-]{40,})?/i;

/** A sentence on whose link the code is; null if it is none. */
export function signInLinkNotice(code) {
  const [found, claims, signature] = TOKEN.exec(code) ?? [];
  if (!found || !(signature || found.startsWith("#"))) return null;
  return `That is ${linkName(claims)}. Nothing was booked.`;
}

function linkName(claims) {
  try {
    const [role, , picker] = JSON.parse(atob(claims.replaceAll("-", "+").replaceAll("_", "/")));
    return `the sign-in link of ${picker ?? `the ${role}`}`;
  } catch {
    return "a sign-in link";
  }
}
