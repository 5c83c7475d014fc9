// How wide text is in a drawing. SVG neither wraps nor cuts it.

import { printable } from "./dom.js";

/** The fonts of drawings.css. */
export const NAME = "600 13px";
export const NOTE = "12px";
export const LABEL = "10.5px";

const canvas = document.createElement("canvas").getContext("2d");
const family = getComputedStyle(document.body).fontFamily;
const widths = new Map();

function widthOf(character, font) {
  const key = font + character;
  if (!widths.has(key)) {
    canvas.font = `${font} ${family}`;
    widths.set(key, canvas.measureText(character).width);
  }
  return widths.get(key);
}

const textWidth = (text, font) =>
  [...printable(text)].reduce((sum, character) => sum + widthOf(character, font), 0);

/** How many pixels the longest of some texts takes. */
export const widest = (texts, font) => Math.max(0, ...texts.map((text) => textWidth(text, font)));

/** A name cut in the middle to fit a width in pixels, since either end may tell it apart. */
export function fitted(text, width, font) {
  if (textWidth(text, font) <= width) return text;
  const [characters, room] = [[...printable(text)], width - widthOf("…", font)];
  const start = asFarAsFit(characters, 0.6 * room, font).join("");
  const end = asFarAsFit(characters.reverse(), room - textWidth(start, font), font);
  return start.length < 2 ? "" : `${start}…${end.reverse().join("")}`;
}

/** As much of an order's id as fits a width in pixels. Those differ at their ends. */
export function fittedEnd(text, width, font) {
  if (textWidth(text, font) <= width) return text;
  const backwards = [...printable(text)].reverse();
  const end = asFarAsFit(backwards, width - widthOf("…", font), font)
    .reverse()
    .join("");
  if (end.length < 3) return "";
  return `…${end.replace(/^.*?[-_/](?=.{4})/u, "")}`; // Start at a whole part, if there is one.
}

function asFarAsFit(characters, width, font) {
  let used = 0;
  return characters.filter((character) => (used += widthOf(character, font)) <= width);
}
