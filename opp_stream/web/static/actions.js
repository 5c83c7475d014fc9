// Starts what a button stands for. An action is a function of an id and of what the board shows,
// {site, picture, order}, and gives the dialog to open.

import * as deviceActions from "./device-actions.js";
import { ask } from "./dialog.js";
import * as floorActions from "./floor-actions.js";
import * as orderActions from "./order-actions.js";
import { dismiss } from "./outcomes.js";
import { endSession, signIn, signOut } from "./session.js";

const AT_ONCE = { signOut, dismiss };
const DIALOGS = { signIn, ...orderActions, ...floorActions, ...deviceActions };

/** `changed` is called whenever the page should be read and drawn again. */
export function act({ action, id }, shown, changed) {
  if (action in AT_ONCE) {
    AT_ONCE[action](id);
    return changed();
  }
  const { submit, ...question } = DIALOGS[action](id, shown);
  const attempt = action === "signIn" ? submit : (form) => signedIn(submit, form);
  return ask({ ...question, submit: (form) => attempt(form).finally(changed) });
}

async function signedIn(submit, form) {
  try {
    return await submit(form);
  } catch (error) {
    if (error.status !== 401) throw error;
    endSession(error.message);
    throw new Error("You are no longer signed in, and nothing was done. Sign in, and try again.");
  }
}
