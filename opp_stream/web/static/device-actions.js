// The dialogs that sign a handheld or the depot in, and sign a lost one out.

import { field } from "./dialog.js";
import { html, svg } from "./dom.js";
import { timeOrDay } from "./format.js";
import { code, muted } from "./labels.js";
import { api } from "./session.js";

const QUIET_ZONE = 4;
const PICKER = "picker:";

export const signInDevice = (_, { site, picture }) => ({
  title: "Sign in a device",
  text: "Scan the code with the device. It can report from the floor, but not change an order.",
  fields: holders("For", picture),
  confirm: "Make a link",
  submit: (form) => newLink(holder(form, site), picture),
});

export const withdrawDevice = (_, { site, picture }) => ({
  title: "Sign out a lost device",
  text: "Every link made so far for this picker, or for the depot, stops working. Others go on.",
  fields: holders("Whose", picture, html("option", { value: "" }, "Choose…")),
  confirm: "Withdraw the links",
  danger: true,
  async submit(form) {
    await api.withdraw(holder(form, site));
    const done = html("p", {}, html("b", {}, "Withdrawn."), " This link is for the new device:");
    return [done, await newLink(holder(form, site), picture)];
  },
});

function holders(label, { pickers }, first) {
  const option = ({ picker }) => html("option", { value: PICKER + picker }, "Picker ", picker);
  const depot = html("option", { value: "depot" }, "The depot");
  const options = [first, pickers.map(option), depot];
  return field(label, html("select", { name: "holder", required: "" }, options));
}

function holder(form, site) {
  const chosen = form.get("holder");
  if (chosen === "depot") return { role: "depot", site };
  return { role: "picker", site, picker: chosen.slice(PICKER.length) };
}

async function newLink(bearer, picture) {
  const issued = await api.issue({ ...bearer, base_url: new URL(".", location).href });
  const until = timeOrDay(Date.parse(issued.expires_at) / 1000, picture);
  const isLocal = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
  return html(
    "div",
    { class: "sign-in" },
    issued.qr_code && qrCode(issued.qr_code),
    html("p", {}, bearer.picker ? code(bearer.picker) : "The depot", muted(` · until ${until}`)),
    html("a", { href: issued.link, target: "_blank" }, "Open the link"),
    isLocal && muted("This address works only on this computer."),
  );
}

function qrCode(rows) {
  const size = rows.length + 2 * QUIET_ZONE;
  const runs = rows.flatMap((row, y) =>
    [...row.matchAll(/1+/g)].map(({ index, 0: run }) => `M${index} ${y + 0.5}h${run.length}`),
  );
  const viewBox = `${-QUIET_ZONE} ${-QUIET_ZONE} ${size} ${size}`;
  const path = svg("path", { d: runs.join("") });
  return svg("svg", { viewBox, role: "img", "aria-label": "The link as a QR code" }, path);
}
