// Small pieces that several views share.

import { byId, h } from "./dom.js";
import { zoneOf } from "./block_status.js";
import { pin, refresh, state } from "./state.js";

/** A name from the plant file. It may be very long, or run from right to left. */
export const named = (name) => h("bdi.name", { title: name }, name);

/** A zone has a shape and a word as well as a colour. */
export const zoneLabel = (row) =>
  h("span.zone", { class: zoneOf(row) }, row.zone ?? (row.limited ? "no data" : "no limit"));

export const heading = (title, ...extras) => h("div.heading", h("h2", title), extras);

export async function choose(name) {
  pin(name);
  await refresh();
  const { top, bottom } = byId("block-head").getBoundingClientRect();
  if (top < 0 || bottom > innerHeight) byId("block").scrollIntoView();
  byId("block").focus({ preventScroll: true });
}

export function blockButton(name, attributes, ...children) {
  const current = name === state.block?.name && "true";
  const own = { "data-key": name, "aria-current": current, onclick: () => choose(name) };
  return h("button", { ...own, ...attributes }, children);
}

export const blockLink = (name) => blockButton(name, { class: "link" }, named(name));

/** A button that changes the plant, which cannot be done while the daemon is lost or on standby. */
export function actionButton(label, onclick, { primary = false, unless = false } = {}) {
  const disabled = (unless || state.lost || state.plant.role === "standby") && "";
  const title = typeof unless === "string" && unless;
  return h(
    "button",
    { "data-key": label, class: primary && "primary", disabled, title, onclick },
    label,
  );
}

/** One of several choices, of which one is in force. */
export const tab = (key, pressed, onclick, ...children) =>
  h("button", { "data-key": key, "aria-pressed": String(pressed), onclick }, children);

/** The room inside an element, for a drawing that is made to measure. */
export function innerWidth(element) {
  const { paddingLeft, paddingRight } = getComputedStyle(element);
  return Math.max(element.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight), 200);
}
