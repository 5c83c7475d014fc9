// Where the belt and its stations are drawn. Stations are evenly spaced, and `stops` maps seconds
// of travel to distances along the belt's path, so that containers move between them to scale.

import { NAME, NOTE, widest } from "./measure.js";

export const STATION = { height: 66, padding: 9 };

const WIDTHS = { least: 78, usual: 150, most: 240 };
const GAP = 8;
const BELT = 22;
const STEM = 12;
const RADIUS = 44;
const DEPOT_ROOM = 84;

/** An oval where the stations fit along its two sides, and else a belt that winds in rows. */
export function layOut(picture, width) {
  const needed = stationWidth(picture);
  const belt = oval(picture.buffers, needed, width) ?? winding(picture.buffers, needed, width);
  const { exit_seconds: exit, loop_seconds: loop } = picture.conveyor;
  const stops = [
    [0, 0],
    ...belt.stations.map((station) => [station.buffer.travel_seconds, station.distance]),
    [exit, belt.exit.distance],
    [Math.max(loop, exit), belt.length],
  ];
  return { ...belt, width, stops };
}

export function distanceAt(seconds, stops) {
  const next = stops.findIndex(([time]) => time > seconds);
  if (next <= 0) return stops.at(next)[1];
  const [[fromTime, from], [toTime, to]] = [stops[next - 1], stops[next]];
  return from + ((to - from) * (seconds - fromTime)) / (toTime - fromTime);
}

/** Room for the longest buffer id and the longest picker id. */
function stationWidth({ buffers, pickers }) {
  const [ids, crew] = [buffers.map(({ id }) => id), pickers.map(({ picker }) => picker)];
  const text = Math.max(widest(ids, NAME), widest(crew, NOTE)) + 2 * STATION.padding + 2;
  return Math.min(WIDTHS.most, Math.max(WIDTHS.least, text));
}

const widthAt = (pitch, needed) => Math.min(Math.max(WIDTHS.usual, needed), pitch - GAP);

/** Half the buffers stand along the top, the rest and the exit along the bottom, clockwise. */
function oval(buffers, needed, width) {
  const [left, right] = [DEPOT_ROOM + RADIUS, width - RADIUS - BELT];
  const [straight, bend] = [right - left, Math.PI * RADIUS];
  const onTop = Math.ceil((buffers.length + 1) / 2);
  const pitch = straight / onTop;
  if (pitch < needed + GAP) return null;
  const middle = 1 + STATION.height + STEM + BELT / 2 + RADIUS;
  const place = (index) => {
    const isAbove = index < onTop;
    const along = ((index % onTop) + 0.5) * pitch;
    const [x, y] = isAbove ? [left + along, middle - RADIUS] : [right - along, middle + RADIUS];
    const distance = bend / 2 + along + (isAbove ? 0 : straight + bend);
    return beside({ x, y, distance, isAbove, width: widthAt(pitch, needed) });
  };
  const arc = `A ${RADIUS} ${RADIUS} 0 0 1`;
  return {
    height: 2 * middle,
    length: 2 * (straight + bend),
    path:
      `M ${DEPOT_ROOM} ${middle} ${arc} ${left} ${middle - RADIUS} H ${right} ` +
      `${arc} ${right} ${middle + RADIUS} H ${left} ${arc} ${DEPOT_ROOM} ${middle} Z`,
    stations: buffers.map((buffer, index) => ({ ...place(index), buffer })),
    exit: place(2 * onTop - 1),
    depot: { x: DEPOT_ROOM, y: middle, label: { x: 0, y: middle - 3 } },
    arrow: { x: right + RADIUS, y: middle },
    caption: { x: (left + right) / 2, y: middle + 6 },
  };
}

/** Rows that run right and left in turn, and a way back up the left edge to the depot. */
function winding(buffers, needed, width) {
  const [back, leftTurn, rightTurn] = [BELT / 2, 1.5 * BELT + 3, width - BELT / 2];
  const [left, right] = [leftTurn + BELT / 2, rightTurn - BELT / 2];
  const fitting = Math.max(2, Math.floor((right - left) / (needed + GAP)));
  const rows = 2 * Math.ceil((buffers.length + 1) / fitting / 2);
  const columns = Math.ceil((buffers.length + 1) / rows);
  const [pitch, rowPitch] = [(right - left) / columns, STATION.height + STEM + BELT + GAP];
  const yOf = (row) => 36 + STATION.height + STEM + BELT / 2 + row * rowPitch;
  const across = rightTurn - leftTurn;
  const place = (index) => {
    const [row, along] = [Math.floor(index / columns), ((index % columns) + 0.5) * pitch];
    const x = row % 2 ? right - along : left + along;
    const distance = leftTurn - back + row * (across + rowPitch) + BELT / 2 + along;
    return beside({ x, y: yOf(row), distance, isAbove: true, width: widthAt(pitch, needed) });
  };
  const exit = place(buffers.length);
  // The last row runs to the left. If it has no station, it lies close under the one before.
  const exitRow = Math.floor(buffers.length / columns);
  const lastRow = exitRow + 1 - (exitRow % 2);
  const bottom = lastRow === exitRow ? exit.y : exit.y + BELT + GAP;
  const turns = Array.from({ length: lastRow }, (_, row) => {
    return `H ${row % 2 ? leftTurn : rightTurn} V ${row + 1 < lastRow ? yOf(row + 1) : bottom}`;
  });
  return {
    height: bottom + BELT / 2,
    length: 2 * (leftTurn - back + bottom - yOf(0)) + (lastRow + 1) * across,
    path: `M ${back} ${yOf(0)} ${turns.join(" ")} H ${back} Z`,
    stations: buffers.map((buffer, index) => ({ ...place(index), buffer })),
    exit,
    depot: { x: back, y: yOf(0), label: { x: 0, y: yOf(0) - 34 } },
    arrow: { x: rightTurn, y: yOf(0) + BELT },
    caption: { x: width / 2, y: 22 },
  };
}

/** Adds the top of the station's box, and the stem that joins it to the belt. */
function beside(place) {
  const side = place.isAbove ? -1 : 1;
  const [from, to] = [place.y + (side * BELT) / 2, place.y + side * (BELT / 2 + STEM)];
  return { ...place, top: place.isAbove ? to - STATION.height : to, stem: { from, to } };
}
