// Asks the worker for its picture once a second and shows it. The address holds site and order.

import { act } from "./actions.js";
import { load, read } from "./board-data.js";
import { classes, html, printable, show } from "./dom.js";
import { clockIn, count } from "./format.js";
import { drawGantt } from "./gantt.js";
import { drawLoop } from "./loop.js";
import { notices } from "./notices.js";
import { orderCard, unknownOrder } from "./order-card.js";
import { attention, dueChip, orderList } from "./orders.js";
import { followOutcomes } from "./outcomes.js";
import { endOfWork, trucks, verdict, zones } from "./outlook.js";
import { limit, loads, tiles, waves } from "./panels.js";
import { account, checkSession, isSignedIn } from "./session.js";
import { rejected, stock, unpickable } from "./trouble.js";

const REFRESH_MS = 1000;
const SHORT_LOOP_BUFFERS = 9;
const PANELS = {
  ...{ verdict, endOfWork, trucks, zones, tiles },
  ...{ attention, unpickable, stock, rejected },
  ...{ limit, loads, waves },
};

const part = (id) => document.getElementById(id);
const inAddress = (name) => new URLSearchParams(location.search).get(name) ?? "";

let latest = null; // What `load` last gave.
let failure = null;
let due = null; // {from, to}, while the list is of one truck's orders.
let requests = 0;
let timer;

// The board stays on its site, even if that moves to another worker.
const currentSite = () => inAddress("site") || (latest?.data.site ?? "");

async function refresh() {
  clearTimeout(timer);
  const request = ++requests;
  const query = { filter: part("filter").value, contains: part("contains").value };
  if (due) Object.assign(query, { due_from: due.from, due_to: due.to });
  const [answer] = await Promise.allSettled([
    load(currentSite(), query, inAddress("order")),
    latest?.data.api !== false && checkSession(),
  ]);
  if (request !== requests) return;
  failure = answer.reason ?? null;
  latest = failure?.needsLogin ? null : (answer.value ?? latest);
  if (!document.hidden) timer = setTimeout(refresh, REFRESH_MS);
  render();
}

function render() {
  const [data, site] = [latest?.data, currentSite()];
  const picture = data?.picture;
  document.title = site ? `${printable(site)} · opp-stream` : "opp-stream";
  document.body.classList.toggle("lost", failure !== null);
  document.body.classList.toggle("signed-in", isSignedIn(site));
  show(part("notices"), notices(data, failure, site));
  show(part("clock"), picture && clock(picture));
  show(part("account"), (data?.api || failure?.needsLogin) && account(site));
  show(part("sites"), data?.sites.map(siteLink));
  part("board").hidden = part("search").hidden = !picture;
  if (picture) renderPicture(picture, latest);
}

function renderPicture(picture, { list, orderId, order, similar }) {
  const marksOf = marks(picture, order && orderId);
  const [loop, gantt] = [part("loop"), part("gantt")];
  part("board").classList.toggle("following", Boolean(order?.picks?.length));
  part("board").classList.toggle("long-loop", picture.buffers.length > SHORT_LOOP_BUFFERS);
  part("order").hidden = !orderId;
  show(
    part("order"),
    order ? orderCard(order, picture) : similar && unknownOrder(orderId, similar, picture),
  );
  show(part("due"), due && dueChip(due, picture));
  show(part("orders"), orderList(list, picture));
  show(loop, drawLoop(picture, marksOf, loop.clientWidth));
  show(gantt, drawGantt(picture, marksOf, gantt.clientWidth, Number(part("ahead").value)));
  for (const [id, panel] of Object.entries(PANELS)) show(part(id), panel(picture));
  for (const badge of document.querySelectorAll("[data-total]")) {
    const name = badge.dataset.total;
    const total = picture[name].total ?? picture[`${name}_total`];
    show(badge, total > 0 && count(total));
  }
}

/** A function that gives the classes with which an order's containers and picks stand out. */
function marks(picture, followedId) {
  const [late, stuck] = [new Set(picture.marks.late), new Set(picture.marks.stuck)];
  return (id) =>
    classes(late.has(id) && "late", stuck.has(id) && "stuck", id === followedId && "followed");
}

const clock = ({ now, timezone, speed }) => [
  html("span", { class: "pulse", title: failure ? "Not live" : "Live" }),
  html("time", {}, clockIn(timezone)(now)),
  html("span", { class: "muted" }, speed === 1 ? timezone : `${timezone} · ${speed}× speed`),
];

const siteLink = ({ id, served_here: here }) =>
  html(
    "a",
    {
      href: `?${new URLSearchParams({ site: id })}`,
      class: classes(!here && "elsewhere"),
      title: !here && "Not served by this worker",
      "aria-current": id === latest.data.site && "page",
    },
    id,
  );

/** Opens an order, or closes it. Each is a step in the browser's history, for Back. */
function follow(orderId) {
  if (orderId !== inAddress("order")) {
    const query = { site: currentSite(), ...(orderId && { order: orderId }) };
    history.pushState(null, "", `?${new URLSearchParams(query)}`);
  }
  showAddress();
}

function showAddress() {
  const orderId = inAddress("order");
  part("query").value = orderId;
  refresh().then(() => orderId && scrollTo({ top: 0 }));
}

async function search(text) {
  const meant = text && (await read("search", { site: currentSite(), text }).catch(() => null));
  follow(meant ?? text);
}

function listOrders({ filter, dueFrom, dueTo }) {
  part("filter").value = filter;
  part("contains").value = "";
  due = dueFrom ? { from: Number(dueFrom), to: Number(dueTo) } : null;
  refresh().then(() => part("orders").scrollIntoView({ block: "center" }));
}

function suggestOrders() {
  const { picks, attention: troubled } = latest.data.picture;
  const ids = new Set([...troubled, ...picks].map((each) => each.order_id));
  show(
    part("known-orders"),
    [...ids].sort().map((value) => html("option", { value })),
  );
}

part("search").addEventListener("submit", (event) => {
  event.preventDefault();
  search(part("query").value.trim());
});
part("query").addEventListener("focus", suggestOrders);
part("ahead").addEventListener("change", render);
part("filter").addEventListener("change", refresh);
part("contains").addEventListener("input", refresh);
addEventListener("click", (event) => {
  const target = event.target.closest("[data-order], [data-action], [data-filter], [data-panel]");
  const { order, action, filter, panel } = target?.dataset ?? {};
  const shown = { site: currentSite(), picture: latest?.data.picture, order: latest?.order };
  if (order !== undefined) follow(order);
  if (action) act(target.dataset, shown, refresh);
  if (filter) listOrders(target.dataset);
  if (panel) part(panel).scrollIntoView({ block: "center" });
});
addEventListener("keydown", ({ key }) => key === "Escape" && !part("dialog").open && follow(""));
for (const event of ["popstate", "opp-session"]) {
  addEventListener(event, () => {
    part("dialog").close();
    showAddress();
  });
}
addEventListener("resize", render);
document.addEventListener("visibilitychange", refresh);
followOutcomes();
showAddress();
