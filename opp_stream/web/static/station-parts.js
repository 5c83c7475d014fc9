// The pieces that the picker's and the depot's pages are drawn from.

import { html } from "./dom.js";

export const button = (label, action, { kind, value, disabled, name } = {}) =>
  html(
    "button",
    {
      class: kind,
      "data-action": action,
      "data-value": value,
      disabled: disabled && "",
      "aria-label": name,
    },
    label,
  );

export const banner = (kind, ...content) => html("p", { class: `banner ${kind}` }, content);

/** A sentence whose lines do not end at the hyphen of a code such as "A-02". */
export const withWholeCodes = (text) =>
  html(
    "span",
    {},
    text
      .split(/( )/)
      .map((word) => (word.includes("-") ? html("span", { class: "whole-code" }, word) : word)),
  );

/** A labelled line of the large card. */
export const fact = (name, value, detail) =>
  html(
    "div",
    { class: `fact ${name.toLowerCase()}` },
    html("span", { class: "label" }, name),
    html("strong", {}, value),
    detail && html("span", { class: "detail" }, detail),
  );

/** A line about something that has been reported, with the button that takes it back. */
export const pastLine = (text, action) =>
  html("p", { class: "past" }, html("span", {}, text), action);
