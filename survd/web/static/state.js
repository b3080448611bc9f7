// What the page knows, and what its reader has chosen. Every view is drawn from this alone.

import { ask } from "./daemon.js";
import { byUrgency, goingNext } from "./block_status.js";

export const state = {
  plant: null, // the latest overview
  rows: new Map(), // by block, in the plant file's order
  ranked: [], // the same, most urgent first
  block: null, // the chosen block in detail
  lost: false,
  heardAt: 0, // by the browser's clock, in seconds
  span: 0, // of the chart of P(V); 0 leaves it to the daemon
  parameter: null, // else the one that leads
  preview: null, // of the sliders' settings
};

export const changes = new EventTarget();
export const redraw = () => changes.dispatchEvent(new Event("change"));

/** The block named in the address. Without one, the page follows whichever goes next. */
export function pinned() {
  const name = new URLSearchParams(location.hash.slice(1)).get("block");
  return state.rows.has(name) ? name : null;
}

export const chosen = () => pinned() ?? (goingNext(state.ranked)[0] ?? state.ranked[0]).name;

export function pin(name) {
  const hash = name === null ? "" : `#${new URLSearchParams({ block: name })}`;
  history.replaceState(null, "", location.pathname + hash);
}

let latest = Promise.resolve();

/** Refreshes run one after another, so an old answer cannot overwrite a newer one. */
export const refresh = () => (latest = latest.then(fetchAll).then(redraw));

async function fetchAll() {
  try {
    await fetchOverview(state.plant ? chosen() : "");
    // Which block to show may follow from the answer.
    if (state.plant.block?.name !== chosen()) await fetchOverview(chosen());
    state.lost = false;
    state.heardAt = Date.now() / 1000;
  } catch {
    state.lost = true;
  }
}

async function fetchOverview(block) {
  const { edition = "", revision = 0 } = state.plant ?? {};
  const plant = await ask("overview", { edition, revision, block, span: state.span });
  if (plant.edition !== edition) state.rows.clear();
  for (const row of plant.rows) state.rows.set(row.name, row);
  state.plant = plant;
  state.ranked = [...state.rows.values()].sort(byUrgency);
  if (plant.block?.name !== state.block?.name) state.parameter = null;
  state.block = plant.block ?? state.block;
}
