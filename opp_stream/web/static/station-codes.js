// Whether what a scanner sent is a given location, product or tote.
// domain/barcodes.py follows the same rules, and both are tested on the same cases.

const FRAME = /^[\x00-\x20]+|[\x00-\x20]+$/g;
const AIM_PREFIX = /^\][A-Za-z][0-9A-Za-z]/;
// The fields whose length GS1 has fixed need no separator after them.
const FIXED = String.raw`00\d{18}|0[1-3]\d{14}|04\d{16}|1[1-9]\d{6}|20\d\d|3[1-6]\d{8}|41\d{14}`;
const RUN_OF_FIXED = new RegExp(String.raw`(?:^|\x1d)((?:${FIXED})+)`, "g");
const FIXED_FIELD = new RegExp(FIXED, "g");
const BRACKETED_KEY = /\((?:01\) ?(\d{14})|00\) ?(\d{18}))/g;
const LINKED_KEY = /^https?:\/\/\S+?\/(?:(?:01|gtin)\/(\d{8,14})|(?:00|sscc)\/(\d{18}))(?:[/?#]|$)/gi;
const GTIN = /^\d{8,14}$/;
const UPC_E = /^([01]?)(\d{6})(\d)$/;

/** The code without what scanners put round it: control characters and an AIM prefix. */
export const bare = (scan) => scan.replace(FRAME, "").replace(AIM_PREFIX, "").replace(FRAME, "");

/** Whether the scan reads as one of the codes. */
export function matches(scan, codes) {
  const code = bare(scan);
  const readings = new Set([scan, code, withCapsLock(code), ...gs1Keys(code)].flatMap(forms));
  return codes.some((each) => each && forms(each).some((form) => readings.has(form)));
}

const withCapsLock = (code) =>
  [...code].map((c) => (c === c.toLowerCase() ? c.toUpperCase() : c.toLowerCase())).join("");

/** The GTINs and SSCCs in a GS1 barcode or a Digital Link. */
function gs1Keys(code) {
  const fields = [...code.matchAll(RUN_OF_FIXED)].flatMap((run) => run[1].match(FIXED_FIELD));
  const keys = fields.filter((field) => /^0[01]/.test(field)).map((field) => field.slice(2));
  const found = [...code.matchAll(BRACKETED_KEY), ...code.matchAll(LINKED_KEY)];
  return [...keys, ...found.map(([, gtin, sscc]) => gtin ?? sscc)];
}

/** The code, and the 14 digits of each GTIN that it may be. Zeros in front may be lost. */
function forms(code) {
  const numbers = GTIN.test(code) ? [code] : [];
  const short = UPC_E.exec(code);
  if (short) numbers.push(short[1] + expanded(short[2]) + short[3]);
  return [code, ...numbers.map((number) => number.padStart(14, "0")).filter(checks)];
}

/** The ten digits of a UPC-A for the six of its UPC-E, whose last says where zeros go. */
function expanded(digits) {
  const last = Number(digits[5]);
  if (last <= 2) return `${digits.slice(0, 2)}${last}0000${digits.slice(2, 5)}`;
  if (last <= 4) return `${digits.slice(0, last)}00000${digits.slice(last, 5)}`;
  return `${digits.slice(0, 5)}0000${last}`;
}

const checks = (gtin) =>
  [...gtin].reduce((sum, digit, place) => sum + digit * (place % 2 ? 1 : 3), 0) % 10 === 0;
