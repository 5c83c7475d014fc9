// The board's figures, and its tables of pickers and waves.

import { classes, html, table } from "./dom.js";
import { clockIn, count, counted, duration } from "./format.js";
import { action, code, muted, nothing, tag } from "./labels.js";

/** Each figure leads to its list: the orders under a filter, or another panel. */
export function tiles({ gauges, counts, stock, rejected }) {
  return [
    tile("open", "Open", gauges.open_orders, "not finished"),
    tile("backlog", "Backlog", gauges.backlog, "not yet frozen", { "data-filter": "accepted" }),
    tile("stuck", "Stuck", counts.stuck, "pick overdue"),
    tile("waiting", "Waiting", counts.waiting, "picker, stock"),
    tile("on_hold", "On hold", counts.on_hold, "until resumed"),
    tile("late", "Late", counts.late, "miss due time"),
    tile("short", "Short", counts.short, "units missing"),
    tile("put_back", "Put back", counts.put_back, "to the shelves"),
    tile("stock", "Shelves", stock.total, "refill or count", { "data-panel": "stock" }),
    tile("rejected", "Rejected", rejected.last_hour, "the last hour", {
      "data-panel": "rejected",
    }),
  ];
}

const tile = (kind, name, number, hint, target = { "data-filter": kind }) =>
  html(
    "button",
    { id: `tile-${kind}`, class: classes("card tile", number > 0 ? kind : "none"), ...target },
    html("span", { class: "name" }, name),
    html("span", { class: "figure" }, count(number)),
    html("span", { class: "hint" }, hint),
  );

/** What holds the floor up right now, and then what bounded the latest wave. */
export function limit({ gauges, waves, conveyor, containers }) {
  if (!gauges.conveyor_running) return "The conveyor is stopped.";
  if (gauges.open_orders === 0) return "There are no open orders.";
  const launched = containers.filter((container) => container.position !== null).length;
  const isFull = gauges.backlog > 0 && launched >= (conveyor.max_containers ?? Infinity);
  const cause = waves.findLast((wave) => wave.bottleneck)?.bottleneck;
  return [
    gauges.waiting_orders > 0 &&
      `An absent picker holds up ${counted(gauges.waiting_orders, "order")}. `,
    isFull && "The belt is full. ",
    cause ? [muted("What limits throughput: "), `${cause}.`] : "No wave has been planned yet.",
  ];
}

export function loads({ gauges, pickers }) {
  const loadOf = new Map(Object.entries(gauges.picker_load_seconds));
  const most = Math.max(1, ...loadOf.values());
  const columns = [
    ["Picker", "person bare"],
    ["Picks/h", "number"],
    ["Work ahead", "number"],
    ["", "stretch optional"],
    ["Pick times", "number optional"],
    ["", "bare end"],
  ];
  const rows = pickers.map(({ picker, available, pace, picks_per_hour: rate }) => {
    const load = loadOf.get(picker) ?? 0;
    const style = `width: ${(100 * load) / most}%`;
    const cells = [
      [code(picker), !available && [" ", tag("waiting", "away")]],
      rate === null ? muted("–") : count(Math.round(rate)),
      duration(load),
      html("div", { class: classes("bar", load === most && "most"), style }),
      available && paceText(pace),
      html(
        "div",
        { class: "buttons" },
        available ? action("startBreak", picker, "Break") : action("endBreak", picker, "Resume"),
        action("move", picker, "Move"),
      ),
    ];
    return { key: picker, cells };
  });
  return table(columns, rows, "stacked");
}

function paceText(pace) {
  const percent = Math.round(100 * Math.abs(pace - 1));
  const text = percent < 5 ? "as planned" : `${percent}% ${pace > 1 ? "longer" : "shorter"}`;
  return html("span", { class: "muted", title: "Real pick times against the standard" }, text);
}

export function waves(picture) {
  if (!picture.waves.length) return nothing("No waves yet.");
  const clock = clockIn(picture.timezone);
  const longest = Math.max(1, ...picture.waves.map((wave) => wave.makespan_seconds));
  const columns = [
    ["Closed"],
    ["New orders", "number"],
    ["Frozen", "number optional"],
    ["Makespan", "number"],
    ["", "stretch optional"],
    ["Gap to bound", "number optional"],
    ["Solved in", "number optional"],
    ["Method"],
  ];
  const rows = picture.waves.map((wave) => ({
    key: wave.wave_id,
    cells: [
      html("span", { title: `Wave ${wave.wave_id}` }, clock(wave.closed_at)),
      count(wave.orders),
      count(wave.frozen_containers),
      duration(wave.makespan_seconds),
      html("div", { class: "bar", style: `width: ${(100 * wave.makespan_seconds) / longest}%` }),
      wave.gap === 0 ? "optimal" : `${(100 * wave.gap).toFixed(1)}%`,
      `${wave.solve_seconds.toFixed(2)} s`,
      wave.fallback ? tag("late", "fallback: not optimised") : muted(wave.method),
    ],
  }));
  return table(columns, rows.reverse());
}
