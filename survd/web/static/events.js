// The latest events, newest first.

import { byId, h, show } from "./dom.js";
import { instant } from "./format.js";
import { blockLink, heading, named } from "./parts.js";
import { state } from "./state.js";

// For events that are no alarm. Those of an alarm's kind then tell of its end.
const TONES = {
  switched: "good",
  command: "busy",
  shadow: "busy",
  reserve_lost: "good",
  inhibited: "good",
  unguarded: "good",
};

export function drawEvents() {
  const items = state.plant.events.map(item).reverse();
  show(
    byId("events"),
    heading("Events"),
    h("ol", { tabindex: 0, "aria-label": "Latest events" }, items),
  );
}

function item({ time, block, kind, alarm, text }) {
  return h(
    "li",
    { "data-key": `${time} ${kind} ${block}`, class: alarm ? "bad" : TONES[kind] },
    h("time", { datetime: time }, instant(Date.parse(time) / 1000, state.plant.now)),
    h(
      "p",
      alarm && h("span.chip.bad", "alarm"),
      block !== null && [state.rows.has(block) ? blockLink(block) : named(block), ": "],
      text,
    ),
  );
}
