// The conveyor as a diagram, with each buffer's pickers and every container.

import { classes, svg, tooltip } from "./dom.js";
import { count } from "./format.js";
import { STATION, distanceAt, layOut } from "./loop-layout.js";
import { NAME, NOTE, fitted } from "./measure.js";

const BOX = 13;
const BOX_PITCH = BOX + 3;
const MIN_WIDTH = 270;

export function drawLoop(picture, marksOf, availableWidth) {
  const width = Math.max(availableWidth, MIN_WIDTH);
  const belt = layOut(picture, width);
  const launched = picture.containers.filter((container) => container.position !== null);
  const riding = launched.filter((container) => container.buffer === null);
  const label = `The conveyor loop with ${launched.length} containers`;
  return svg(
    "svg",
    { width, height: belt.height, role: "img", "aria-label": label },
    svg("path", { class: "belt", d: belt.path }),
    svg("path", { class: "belt-line", d: belt.path }),
    svg("path", { class: "arrow", d: `M ${belt.arrow.x - 5} ${belt.arrow.y - 3} l 5 6 l 5 -6` }),
    belt.stations.map((station) => drawStation(station, picture, marksOf)),
    drawDepot(belt.depot, picture.containers.length - launched.length, picture.gauges),
    drawExit(belt.exit),
    caption(belt.caption, picture, launched.length),
    svg(
      "g",
      { "data-key": "riding" },
      riding.map((each) => drawRider(each, belt, marksOf)),
    ),
  );
}

function drawRider(container, belt, marksOf) {
  const distance = distanceAt(container.position, belt.stops) - BOX_PITCH * container.queued;
  // A new key after the depot keeps a container that starts a lap from sliding backwards.
  const half = distance < belt.length / 2 ? "out" : "back";
  return box(container, marksOf, {
    "data-key": `${half} ${container.container_id}`,
    x: -BOX / 2,
    y: -BOX / 2,
    style: `offset-path: path("${belt.path}"); offset-distance: ${distance}px`,
  });
}

function box(container, marksOf, attributes) {
  const kind = classes("container", marksOf(container.order_id), container.stuck && "stuck");
  return svg(
    "rect",
    {
      class: kind,
      width: BOX,
      height: BOX,
      rx: 3,
      "data-order": container.order_id,
      ...attributes,
    },
    tooltip(`Order ${container.order_id}`, `Container ${container.container_id}`),
  );
}

function drawStation({ buffer, x, top, width, stem }, picture, marksOf) {
  const held = picture.containers.filter((container) => container.buffer === buffer.id);
  const crew = picture.pickers.filter((each) => each.available && each.buffers.includes(buffer.id));
  const names = crew.map((each) => each.picker).join(" ") || "no picker";
  const fill = buffer.capacity === null ? held.length : `${held.length} of ${buffer.capacity}`;
  const isSilent = picture.gauges.silent_buffers.includes(buffer.id);
  const room = width - 2 * STATION.padding;
  return svg(
    "g",
    {
      "data-key": `buffer ${buffer.id}`,
      class: classes("station", !crew.length && "unstaffed", isSilent && "silent"),
      transform: `translate(${x - width / 2} ${top})`,
    },
    tooltip(`Buffer ${buffer.id}`, `${fill} containers`, names),
    svg("path", { class: "stem", d: `M ${width / 2} ${stem.from - top} V ${stem.to - top}` }),
    svg("rect", { class: "frame", width, height: STATION.height, rx: 8 }),
    svg("text", { class: "name", x: STATION.padding, y: 19 }, fitted(buffer.id, room, NAME)),
    svg("text", { class: "crew", x: STATION.padding, y: 35 }, fitted(names, room, NOTE)),
    places(held, buffer.capacity, Math.floor((room + 4) / BOX_PITCH), marksOf),
  );
}

/** A box for each place in a buffer. What does not fit the drawing is counted instead. */
function places(held, capacity, room, marksOf) {
  const at = (index) => ({ x: STATION.padding + index * BOX_PITCH, y: 44 });
  const words = (index, text) => svg("text", { ...at(index), dy: 11 }, text);
  if (capacity === null && !held.length) return words(0, "empty");
  const shown = held.length > room ? room - 2 : Math.min(room, Math.max(held.length, capacity));
  const stuckFirst = [...held].sort((a, b) => b.stuck - a.stuck);
  const boxes = Array.from({ length: shown }, (_, index) =>
    index < held.length
      ? box(stuckFirst[index], marksOf, at(index))
      : svg("rect", { class: "place", width: BOX, height: BOX, rx: 3, ...at(index) }),
  );
  return [boxes, held.length > shown && words(shown, `+${count(held.length - shown)}`)];
}

function drawDepot({ x, y, label }, waiting, { depot_away: isAway }) {
  const note = isAway ? "away" : waiting > 0 && `${count(waiting)} next`;
  return svg(
    "g",
    { "data-key": "depot", class: classes("depot", isAway && "silent") },
    svg("circle", { class: "gate", cx: x, cy: y, r: 6 }),
    svg("text", { class: "name", ...label }, "Depot"),
    note && svg("text", { class: "crew", ...label, dy: 16 }, note),
  );
}

function drawExit({ x, y, isAbove }) {
  const side = isAbove ? -1 : 1;
  const arrow = `M 0 ${11 * side} V ${38 * side} m -5 ${-6 * side} l 5 ${6 * side} l 5 ${-6 * side}`;
  return svg(
    "g",
    { "data-key": "exit", class: "exit", transform: `translate(${x} ${y})` },
    svg("path", { class: "stem", d: arrow }),
    svg("circle", { class: "gate", r: 6 }),
    svg("text", { class: "name", y: isAbove ? -47 : 57 }, "Exit"),
  );
}

function caption(place, { conveyor, gauges }, launched) {
  const limit = conveyor.max_containers === null ? "" : ` of ${count(conveyor.max_containers)}`;
  return svg(
    "text",
    { class: "caption", ...place },
    svg("tspan", { class: "figure" }, count(launched)),
    `${limit} on the belt`,
    !gauges.conveyor_running && svg("tspan", { class: "stopped" }, " · stopped"),
  );
}
