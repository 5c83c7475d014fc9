// Each picker's work on a time axis, with a line for now.

import { classes, svg, tooltip } from "./dom.js";
import { clockIn, counted } from "./format.js";
import { LABEL, NAME, NOTE, fitted, fittedEnd, widest } from "./measure.js";

const LABELS = { minWidth: 72, maxWidth: 300, mostForBuffers: 120 };
const AXIS = 26;
const ROW = 30;
const BAR = 22;
const MIN_WIDTH = 300;
const THINNEST_BAR = 4;
const MOST_BARS = 800;
const PAST_SHARE = 0.2;

export function drawGantt(picture, marksOf, availableWidth, secondsAhead) {
  const width = Math.max(availableWidth, MIN_WIDTH);
  const from = picture.now - secondsAhead * PAST_SHARE;
  const to = picture.now + secondsAhead;
  const names = widest(
    picture.pickers.map(({ picker }) => picker),
    NAME,
  );
  const served = picture.pickers.map(({ buffers }) => buffers.join(" "));
  const notes = Math.max(56, Math.min(LABELS.mostForBuffers, widest(served, NOTE)) + 18);
  const left = Math.min(LABELS.maxWidth, width / 3, Math.max(LABELS.minWidth, names + notes));
  const x = (instant) =>
    left + ((Math.min(Math.max(instant, from), to) - from) / (to - from)) * (width - left);
  const visible = picture.picks.filter((pick) => pick.end > from && pick.start < to);
  const crowded = visible.length > MOST_BARS;
  const thinnest = crowded ? (picture.pickers.length * (width - left)) / MOST_BARS : 0;
  const clock = clockIn(picture.timezone);
  const scale = { from, to, x, left, width, clock, thinnest: Math.max(THINNEST_BAR, thinnest) };
  const height = AXIS + ROW * picture.pickers.length;

  const picksOf = new Map(picture.pickers.map(({ picker }) => [picker, []]));
  for (const pick of visible) picksOf.get(pick.picker)?.push(pick);
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": "Picks by picker over time" },
    svg("rect", {
      class: "past",
      x: left,
      y: AXIS,
      width: x(picture.now) - left,
      height: height - AXIS,
    }),
    svg("g", { "data-key": "axis" }, minuteMarks(scale, x(picture.now), height)),
    picture.pickers.map((picker, row) =>
      lane(picker, row, picksOf.get(picker.picker), scale, marksOf),
    ),
    nowLine(x(picture.now), height),
  );
}

function minuteMarks({ from, to, x, width, clock }, nowX, height) {
  const step = 60 * Math.ceil(56 / (x(from + 60) - x(from)));
  const marks = [];
  for (let instant = Math.ceil(from / step) * step; instant < to; instant += step) {
    const at = x(instant);
    marks.push(svg("path", { class: "grid", d: `M ${at} ${AXIS - 4} V ${height}` }));
    if (Math.abs(at - nowX) > 40 && at < width - 18) {
      marks.push(svg("text", { class: "tick", x: at, y: 14 }, clock(instant).slice(0, 5)));
    }
  }
  return marks;
}

const nowLine = (at, height) =>
  svg(
    "g",
    { "data-key": "now", class: "now", transform: `translate(${at} 0)` },
    svg("path", { d: `M 0 18 V ${height}` }),
    svg("rect", { x: -19, y: 1, width: 38, height: 18, rx: 9 }),
    svg("text", { y: 14 }, "now"),
  );

function lane({ picker, buffers, available }, row, picks, scale, marksOf) {
  const name = fitted(picker, scale.left - (available ? 8 : 50), NAME);
  const room = scale.left - 16 - widest([name], NAME);
  const note = available ? fitted(buffers.join(" "), room, NOTE) : "away";
  return svg(
    "g",
    {
      "data-key": `picker ${picker}`,
      class: classes("lane", !available && "away"),
      transform: `translate(0 ${AXIS + row * ROW})`,
    },
    svg(
      "text",
      { y: ROW / 2 + 4 },
      tooltip(`${picker} at ${buffers.join(", ")}`),
      svg("tspan", { class: "name" }, name),
      svg("tspan", { class: "note", dx: 8 }, note),
    ),
    bars(picks, scale, marksOf).map((bar) => drawBar(bar, scale)),
  );
}

/**
 * Times from the floor can overlap each other and the last wave's plan. Each pick gets the part
 * that is its alone, as `from` and `to`, and tentative picks yield to the others.
 */
function untangled(picks) {
  const firm = picks.filter((pick) => pick.state !== "tentative").sort((a, b) => a.end - b.end);
  const parts = firm.map((pick, index) => {
    const from = Math.max(pick.start, firm[index - 1]?.end ?? pick.start);
    return { ...pick, from, to: pick.end };
  });
  for (const pick of picks.filter(({ state }) => state === "tentative")) {
    let [from, to] = [pick.start, pick.end];
    for (const { start, end } of firm) {
      if (start <= from) from = Math.max(from, end);
      else to = Math.min(to, start);
    }
    if (from < to) parts.push({ ...pick, from, to });
  }
  return parts.sort((a, b) => a.from - b.from);
}

/** Thin picks in a row share a bar, which keeps a crowded chart legible and quick. */
function bars(picks, { x, thinnest }, marksOf) {
  const isThin = ({ from, to }) => x(to) - x(from) < thinnest;
  const found = [];
  for (const pick of untangled(picks)) {
    const kind = classes("pick", pick.state, marksOf(pick.order_id));
    const last = found.at(-1);
    const touches = last?.kind === kind && x(pick.from) - x(last.to) < 1;
    if (touches && isThin(last) && isThin(pick)) {
      last.end = last.to = pick.to;
      last.picks += 1;
      last.mixed ||= pick.order_id !== last.order_id;
    } else {
      found.push({ ...pick, kind, picks: 1 });
    }
  }
  return found;
}

function drawBar(bar, { x, clock }) {
  const left = x(bar.from);
  const width = Math.max(1.5, x(bar.to) - left - 2);
  const others = bar.picks > 1 ? `, and ${counted(bar.picks - 1, "more pick")}` : "";
  const label = bar.mixed ? "" : fittedEnd(bar.order_id, width - 3, LABEL);
  return svg(
    "g",
    { class: bar.kind, "data-order": bar.order_id },
    tooltip(
      `Order ${bar.order_id}`,
      `${bar.quantity} × ${bar.sku} at ${bar.buffer}${others}`,
      `${clock(bar.start)} to ${clock(bar.end)}, ${bar.state}`,
    ),
    svg("rect", { x: left, y: (ROW - BAR) / 2, width, height: BAR, rx: Math.min(4, width / 3) }),
    label !== "" && svg("text", { x: left + width / 2, y: ROW / 2 + 4 }, label),
  );
}
