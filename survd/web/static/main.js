// Ask the daemon once a second, and draw every view from what is then known.

import { drawBlock } from "./block.js";
import { byId } from "./dom.js";
import { drawEvents } from "./events.js";
import { drawGraph } from "./plant_view.js";
import { drawLife } from "./life_chart.js";
import { drawList } from "./list.js";
import { drawLost, drawMasthead } from "./masthead.js";
import { drawAttention, drawNext } from "./next_switch.js";
import { drawRisk } from "./risk_chart.js";
import { changes, pin, redraw, refresh, state } from "./state.js";
import { drawTuning, refreshPreview } from "./tuning.js";
import { drawUnits } from "./units.js";

const PERIOD = 1000;
const PERIOD_WHILE_HIDDEN = 5000;

const VIEWS = [drawMasthead, drawNext, drawAttention, drawRisk, drawList, drawGraph, drawEvents];
const BLOCK_VIEWS = [drawBlock, drawUnits, drawTuning, drawLife];

changes.addEventListener("change", () => {
  document.body.classList.toggle("starting", state.block === null);
  document.body.classList.toggle("lost", state.lost);
});
// A listener each, so that a fault in one view cannot leave the others out of date.
for (const draw of [...VIEWS, ...BLOCK_VIEWS]) {
  changes.addEventListener("change", () => state.block && draw());
}
changes.addEventListener("change", drawLost);

// Once an operator reaches for a block's controls, another block must not take its place.
for (const kind of ["pointerdown", "focusin"]) {
  byId("block").addEventListener(kind, () => pin(state.block.name));
}
byId("find").addEventListener("input", redraw);
addEventListener("resize", redraw);
addEventListener("hashchange", refresh);
document.addEventListener("visibilitychange", refresh);

async function poll() {
  await refresh();
  refreshPreview();
  setTimeout(poll, document.hidden ? PERIOD_WHILE_HIDDEN : PERIOD);
}

poll();
