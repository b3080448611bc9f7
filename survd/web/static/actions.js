// What an operator can do from the page. Each is confirmed first, with what it will lead to.

import { confirmAndSend } from "./confirm.js";
import { named } from "./parts.js";

const PAUSES = [
  ["until it is resumed", null],
  ["for 15 minutes", 900],
  ["for 1 hour", 3600],
  ["for 8 hours", 8 * 3600],
];

const subject = (block) => (block === null ? "the whole plant" : named(block));
const unitChoices = (units) => units.map(({ name }) => [name, name]);

export const switchOver = (block) =>
  confirmAndSend("switch", {
    question: ["Switch ", named(block.name), " now?"],
    consequence: [
      "This moves equipment. ",
      named(block.active),
      " leaves service, and is spent until it is repaired.",
    ],
    verb: "Switch",
    // With `from`, a second click or a switch that came meanwhile cannot spend another reserve.
    body: { block: block.name, from: block.active },
    choice: {
      key: "to",
      label: "Switch to",
      options: unitChoices(block.units.filter((unit) => unit.state === "ready")),
    },
  });

export const rotate = (block) =>
  confirmAndSend("rotate", {
    question: ["Rotate ", named(block.name), " now?"],
    consequence: [
      "This moves equipment. The fit reserve with the fewest hours takes the duty. ",
      named(block.active),
      " becomes a reserve and keeps its hours; it is not spent.",
    ],
    verb: "Rotate",
    body: { block: block.name, from: block.active },
  });

export const settle = (block) =>
  confirmAndSend("settle", {
    question: ["Which unit is in service in ", named(block.name), "?"],
    consequence:
      "Look at the equipment first. This moves nothing: survd takes your word, and goes on from there.",
    verb: "Settle",
    body: { block: block.name },
    choice: {
      key: "unit",
      label: "In service",
      options: [["Choose…", undefined], ...unitChoices(block.units)],
    },
  });

export const pause = (block) =>
  confirmAndSend("pause", {
    question: ["Pause ", subject(block), "?"],
    consequence: "survd makes no automatic switch, even on a failure. Tracking and alarms go on.",
    verb: "Pause",
    body: { block },
    choice: { key: "seconds", label: "How long", options: PAUSES },
  });

export const resume = (block) =>
  confirmAndSend("resume", {
    question: ["Resume ", subject(block), "?"],
    consequence: "A switch that is due will be made at once.",
    verb: "Resume",
    body: { block },
  });

export const repaired = (unit, inService) =>
  confirmAndSend("repaired", {
    question: ["Is ", named(unit), " as new?"],
    consequence: inService
      ? "It stays in service at age 0. Its history and its forecast are forgotten."
      : "It becomes a reserve at age 0, which survd may switch in unless it is locked out.",
    verb: "Mark as repaired",
    body: { unit },
  });

export const lockOut = (unit) =>
  confirmAndSend("lockout", {
    question: ["Lock out ", named(unit), "?"],
    consequence: "survd will not switch it in. This isolates nothing, and is no safety lock.",
    verb: "Lock out",
    body: { unit },
  });

export const unlock = (unit) =>
  confirmAndSend("unlock", {
    question: ["Unlock ", named(unit), "?"],
    consequence: "survd may switch it in from now on. Make sure that nobody is working on it.",
    verb: "Unlock",
    body: { unit },
  });

export function tune(block, settings, outcome) {
  const listed = Object.entries(settings).map(([key, value]) => `${key} = ${value}`);
  return confirmAndSend("tune", {
    question: [`Set ${listed.join(" and ")} for `, named(block.name), "?"],
    consequence: `${outcome} The change holds over a restart, and is recorded as an event.`,
    verb: "Apply",
    body: { block: block.name, ...settings },
  });
}

export const untune = (block, written) =>
  confirmAndSend("tune", {
    question: [`Go back to ${written} for `, named(block.name), "?"],
    consequence: "If a switch is due under the plant file's settings, it will be made at once.",
    verb: "Restore",
    body: { block: block.name },
  });
