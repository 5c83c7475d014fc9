// The one dialog in which a supervisor confirms an action.

import { classes, html, show } from "./dom.js";

const dialog = document.getElementById("dialog");

/**
 * Opens the dialog. `submit` gets the form's data. If it throws, the cause is shown and the
 * dialog stays open for another try; it also stays open if `submit` returns something to show.
 */
export function ask({ title, text, fields, confirm, danger, submit }) {
  const outcome = html("div", { class: "outcome", role: "alert" });
  const back = html("button", { type: "button", class: "plain", autofocus: danger && "" }, "Back");
  const go = html("button", { class: classes("primary", danger && "danger") }, confirm);
  const form = html(
    "form",
    {},
    html("h2", { id: "dialog-title" }, title),
    html("p", { class: "muted" }, text),
    fields,
    outcome,
    html("div", { class: "buttons" }, back, go),
  );
  back.addEventListener("click", () => dialog.close());
  form.addEventListener("input", () => {
    show(outcome);
    go.hidden = false;
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    go.disabled = true;
    try {
      const result = await submit(new FormData(form));
      show(outcome, result);
      go.hidden = Boolean(result);
      if (!result && form.isConnected) dialog.close();
    } catch (error) {
      show(outcome, html("p", { class: "notice alarm" }, error.message));
    }
    go.disabled = false;
  });
  dialog.replaceChildren(form);
  dialog.showModal();
}

export const field = (label, control) => html("label", { class: "field" }, label, control);

/** One answer to a question that must be answered. */
export const choice = (name, value, label, consequence) =>
  html(
    "label",
    { class: "choice" },
    html("input", { type: "radio", name, value, required: "" }),
    html("span", {}, html("b", {}, label), html("span", { class: "muted" }, consequence)),
  );
