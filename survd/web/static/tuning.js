// Sliders for d and kp. The daemon says when the switch would come; nothing changes until Apply.

import { tune, untune } from "./actions.js";
import { ask } from "./daemon.js";
import { byId, h, show } from "./dom.js";
import { fromNow } from "./format.js";
import { actionButton } from "./parts.js";
import { redraw, state } from "./state.js";

const sliders = { kp: byId("kp"), d: byId("d") };

let trial = {}; // the settings that have been moved, as the daemon takes them
let trialOf = null; // the block that they are for
let asking = false;

for (const [key, slider] of Object.entries(sliders)) {
  slider.addEventListener("input", () => {
    trial = { ...trial, [key]: key === "d" ? `${slider.value}%` : slider.valueAsNumber };
    if (trial[key] === state.block[key]) delete trial[key];
    refreshPreview();
    drawTuning();
  });
}

const isTrying = () => Object.keys(trial).length > 0;

function discard() {
  trial = {};
  state.preview = null;
}

/** One question at a time. If a slider has moved meanwhile, ask again. */
export async function refreshPreview() {
  if (asking || state.lost) return;
  const asked = trial;
  asking = true;
  const answer = isTrying()
    ? await ask("preview", { block: trialOf, ...asked }).catch(() => null)
    : null;
  asking = false;
  if (!answer && !state.preview) return;
  state.preview = answer && isTrying() ? { ...answer, asked } : null;
  redraw();
  if (trial !== asked) refreshPreview();
}

export function drawTuning() {
  const { block } = state;
  if (block.name !== trialOf) discard();
  trialOf = block.name;
  const inForce = { kp: block.kp, d: percentOfLimit(block) };
  const looksAhead = block.policy === "forecast" || block.policy === "linked";
  for (const [key, slider] of Object.entries(sliders)) {
    if (!(key in trial)) slider.value = inForce[key];
    slider.disabled = state.lost || !looksAhead;
    slider.setAttribute("aria-valuetext", trial[key] ?? block[key]);
    const before = key in trial && h("span.quiet", `${block[key]} → `);
    show(byId(`${key}-value`), before, h("b", trial[key] ?? block[key]));
  }
  const unused = h("p.quiet", `The policy “${block.policy}” switches by neither kp nor d.`);
  const rest = () => [recommendation(block), resting(block)];
  show(byId("preview"), !looksAhead ? unused : isTrying() ? trying(block) : rest());
}

/** The plant file may give d in σ, or in the parameter's own unit. */
function percentOfLimit({ d, parameters }) {
  for (const { nominal, d_high, b_high, d_low, b_low } of parameters) {
    const [level, limit] = d_high === null ? [d_low, b_low] : [d_high, b_high];
    if (level !== null) return (100 * (level - nominal)) / (limit - nominal);
  }
  return d.endsWith("%") ? parseFloat(d) : 90;
}

/** It only moves the sliders, so the preview and the confirmation come before any change. */
function recommendation(block) {
  const best = block.recommended;
  const changes = ["d", "kp"].filter((key) => best?.[key] && best[key] !== block[key]);
  if (changes.length === 0) return null;
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  const tryIt = () => {
    trial = Object.fromEntries(changes.map((key) => [key, best[key]]));
    for (const key of changes) sliders[key].value = parseFloat(best[key]);
    refreshPreview();
    drawTuning();
  };
  return [
    h(
      "p.recommended",
      `${best.lives} recorded lives speak for `,
      h("b", changes.map((key) => `${key} = ${best[key]}`).join(" and ")),
      `: ${percent(best.life_used)} of life used and ${percent(best.expected_late)} late, against `,
      `${percent(best.present_life_used)} and ${percent(best.present_expected_late)}.`,
    ),
    h("div.buttons", actionButton("Try these", tryIt)),
  ];
}

function resting(block) {
  if (block.tuned.length === 0) {
    return h("p.quiet", "Move a slider to see when the switch would come.");
  }
  const written = block.tuned.map((key) => `${key} = ${block.written[key]}`).join(" and ");
  return [
    h("p.quiet", `Set by an operator. The plant file has ${written}.`),
    h(
      "div.buttons",
      actionButton("Restore", () => untune(block, written)),
    ),
  ];
}

function trying(block) {
  const { preview } = state;
  const outcome = preview ? inWords(preview, block.next.due_in) : "Asking the controller…";
  const apply = async () => {
    if (await tune(block, trial, outcome)) discard();
    redraw();
  };
  return [
    h("p.outcome", { class: preview?.due_in === 0 && "bad" }, outcome),
    h(
      "div.buttons",
      h("button", { "data-key": "discard", onclick: () => (discard(), redraw()) }, "Discard"),
      actionButton("Apply", apply, { primary: true, unless: preview?.asked !== trial }),
    ),
  ];
}

function inWords({ due_in: then, text }, asItIs) {
  if (then === null) return "No switch would be in sight.";
  if (then === 0) return `The switch would be due at once: ${text}.`;
  const same = asItIs === null || fromNow(then) === fromNow(asItIs);
  const present = same ? "" : `, not ${fromNow(asItIs)}`;
  return `The switch would come ${fromNow(then)}${present}: ${text}.`;
}
