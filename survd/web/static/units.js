// The chosen block's units: each one's state, whether it runs, its hours and its trouble.

import { lockOut, repaired, unlock } from "./actions.js";
import { byId, h, show } from "./dom.js";
import { hours } from "./format.js";
import { actionButton, named } from "./parts.js";
import { state } from "./state.js";

const STATES = {
  in_service: ["in service", "busy"],
  proving: ["proving", "busy"],
  ready: ["ready", "good"],
  claimed: ["starting", "busy"],
  taken: ["in another block", "quiet"],
  suspect: ["suspect", "warn"],
  worn: ["worn", "warn"],
  stale: ["silent", "warn"],
  unavailable: ["unavailable", "warn"],
  locked_out: ["locked out", "warn"],
  faulted: ["faulted", "bad"],
  spent: ["spent", "bad"],
  refused: ["failed to start", "bad"],
};
const REPAIRABLE = ["in_service", "worn", "faulted", "spent", "refused", "locked_out"];
const IN_USE = ["proving", "claimed", "taken"];

export function drawUnits() {
  const { block } = state;
  const items = block.units.map((unit) => item(unit, block));
  show(byId("units"), h("h3", "Units"), h("ul", items));
}

function item(unit, block) {
  const { name, age, trouble } = unit;
  const inService = name === block.active;
  const [words, usualTone] = STATES[unit.state] ?? [unit.state, ""];
  const tone = inService && trouble ? "bad" : usualTone;
  // A reserve that has run may be overhauled while it stands idle.
  const repairable = REPAIRABLE.includes(unit.state) || (age > 0 && !IN_USE.includes(unit.state));
  return h(
    "li",
    { "data-key": name },
    h("span", named(name)),
    h("span.chip", { class: tone }, words),
    h(
      "span.buttons",
      repairable && actionButton("Repaired", () => repaired(name, inService)),
      unit.locked_out
        ? actionButton("Unlock", () => unlock(name))
        : actionButton("Lock out", () => lockOut(name)),
    ),
    h("p.quiet.work", activity(unit, block), age !== null && ` · ${runningTime(age)}`),
    trouble !== "" && h("p.trouble", { class: tone }, trouble),
  );
}

const runningTime = (age) => (age > 0 ? `has run ${hours(age)}` : "no hours yet");

function activity({ name, state: condition, running }, block) {
  if (running) return h("span.running", condition === "ready" ? "also running" : "running");
  if (name !== block.active) return "idle";
  return block.alarms.includes("unguarded") ? h("span.bad", "may be running") : "stopped";
}
