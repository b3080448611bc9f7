// The top of the page: the plant's name, and whatever holds for all of it.

import { pause, resume } from "./actions.js";
import { byId, h, show } from "./dom.js";
import { instant } from "./format.js";
import { actionButton, named } from "./parts.js";
import { state } from "./state.js";

const banner = (tone, headline, text) =>
  h("p.banner", { class: tone }, h("b", headline), " ", text);
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

export function drawMasthead() {
  const { plant, lost } = state;
  show(
    byId("masthead"),
    h("h1", named(plant.plant)),
    h("span.chip", `${plant.mode} mode`),
    plant.role ? h("span.chip", plant.role) : null,
    h("span.pulse", lost ? "lost" : ["live", h("time", instant(plant.now, plant.now))]),
    plant.paused
      ? actionButton("Resume plant", () => resume(null))
      : actionButton("Pause plant", () => pause(null)),
  );
  const alarms = plant.alarms.filter((alarm) => plant.connected || alarm.kind !== "broker");
  show(
    byId("banners"),
    !plant.connected && banner("bad", "No link to the broker.", "Nothing is heard or switched."),
    plant.paused &&
      banner("warn", "The plant is paused.", "No block is switched, even if it fails."),
    plant.role === "standby" &&
      banner("note", "This node is on standby.", [
        "Act on the page of ",
        plant.leader ? named(plant.leader) : "the leader",
        ".",
      ]),
    plant.mode === "shadow" &&
      banner("note", "Shadow mode.", "survd decides and records, but sends no command."),
    alarms.map((alarm) => banner("warn", "Alarm.", sentence(alarm.text))),
  );
}

export function drawLost() {
  const since = instant(state.heardAt, Date.now() / 1000);
  const shown = state.block ? `What you see is from ${since}, and may be wrong by now. ` : "";
  show(byId("lost"), state.lost && banner("bad", "Lost the daemon.", `${shown}Trying again.`));
  if (state.lost) document.title = "Lost the daemon · survd";
}
