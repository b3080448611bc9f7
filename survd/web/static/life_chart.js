// One parameter over the life of the unit in service, and the forecast up to its limit.

import { byId, h, show, svg } from "./dom.js";
import { digitsFor, durationUnit, figure, percent } from "./format.js";
import { fan } from "./forecast_fan.js";
import { innerWidth, named, tab } from "./parts.js";
import { clamp, linear, polyline, ticks } from "./scale.js";
import { redraw, state } from "./state.js";

const HEIGHT = 250;
const [TOP, BOTTOM] = [34, HEIGHT - 24];
const CHARACTER = 7; // about the width of one, in a label
const LINE = 13;

export function drawLife() {
  const { block } = state;
  const leader = leading(block.parameters);
  const parameter = block.parameters.find(({ name }) => name === state.parameter) ?? leader;
  if (!parameter) return show(byId("life"), h("p.blank", "This block has no parameters."));
  const pick = (name) => () => ((state.parameter = name), redraw());
  const tabs = block.parameters.map(({ name }) =>
    tab(name, name === parameter.name, pick(name), named(name)),
  );
  show(
    byId("life"),
    h("div.heading", h("div.tabs", tabs), reading(parameter)),
    parameter.life.length > 0 && parameter.mean !== null
      ? chart(block, parameter, parameter === leader, innerWidth(byId("life")))
      : h("p.blank", whyBlank(block, parameter)),
  );
}

function whyBlank(block, parameter) {
  if (parameter.note) return `Nothing to draw: ${parameter.note}.`;
  if (parameter.mean !== null) return "Too few readings to draw yet.";
  return block.counting
    ? "No telemetry yet from the unit in service."
    : "No reading of the unit in service has counted yet.";
}

/** The parameter that will reach its limit first, else the one that is nearest to it. */
const leading = (parameters) =>
  [...parameters].sort(
    (a, b) => (a.ta ?? 1e300) - (b.ta ?? 1e300) || b.worn - a.worn || hasLimit(b) - hasLimit(a),
  )[0];

const hasLimit = ({ b_low: low, b_high: high }) => low !== null || high !== null;

function reading({ mean, raw_mean: raw, corrected_to: point, sigma, unit, worn, fresh }) {
  const asRead = point && raw !== null && [h("b", figure(raw, digitsFor(raw, sigma))), " as read"];
  if (mean === null) return asRead && h("p.reading", asRead);
  const at = Object.entries(point ?? {}).map(([name, value], index) => [
    index === 0 ? " at " : ", ",
    named(name),
    ` ${figure(value, 3)}`,
  ]);
  const spread = sigma === null ? "" : ` ± ${figure(sigma, 2)}`;
  const note = fresh ? worn > 0 && ` · ${percent(worn)} of the way to the limit` : " · not fresh";
  return h(
    "p.reading",
    h("b", `${figure(mean, digitsFor(mean, sigma))}${spread} `, named(unit)),
    at,
    note,
    asRead && [" · ", asRead],
  );
}

function chart(block, parameter, leads, width) {
  const levels = levelsOf(parameter);
  const forecast = leads && block.ta !== null;
  const marks = marksOf(block);
  const right = width - CHARACTER * Math.max(1, ...levels.map(({ label }) => label.length)) - 10;

  const first = Math.min(parameter.life[0][0], block.age);
  const furthest = Math.max(block.age + 0.1 * (block.age - first), ...marks.map(({ age }) => age));
  const late = forecast ? Math.min(block.ta_high ?? 0, first + 1.5 * (furthest - first)) : furthest;
  const last = first + 1.04 * (Math.max(furthest, late) - first || 1);
  const x = linear(first, last, 1, right);

  const { mean, sigma, shifted_mean: shifted } = parameter;
  const values = [
    ...[...parameter.life, ...parameter.raw_life].map(([, value]) => value),
    ...levels.map(({ value }) => value),
    mean,
    shifted,
  ];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = 0.07 * (high - low || Math.abs(high) || 1);
  const y = linear(low - margin, high + margin, BOTTOM, TOP);
  const within = (value) => clamp(y(value), TOP, BOTTOM);

  const now = x(block.age);
  const trace = [...parameter.life, ...(parameter.fresh ? [[block.age, mean]] : [])];
  const line = (points) => polyline(points.map(([age, value]) => [x(age), y(value)]));
  const corrected = parameter.raw_life.length > 0;
  return [
    svg(
      "svg.chart",
      { width, height: HEIGHT, role: "img", "aria-label": `${parameter.name} against service age` },
      bands(parameter, y, right),
      ageAxis(first, last, x, right),
      levelLines(levels, y, right),
      forecast &&
        svg("svg", { width: right, height: HEIGHT }, fan(block, parameter, x, y, [TOP, BOTTOM])),
      markLines(marks, x, width),
      corrected && svg("path.trace.raw", { d: line(parameter.raw_life) }),
      svg("path.trace", { d: line(trace) }),
      parameter.fresh && [
        svg("path.spread", { d: `M${now},${within(mean - sigma)}V${within(mean + sigma)}` }),
        Math.abs(y(shifted) - y(mean)) > 2 &&
          svg("circle.shifted", { cx: now, cy: y(shifted), r: 3.5 }),
        svg("circle.now", { cx: now, cy: y(mean), r: 4 }),
      ],
    ),
    h(
      "p.legend",
      h("span.key.mean", corrected ? "corrected mean, by service age" : "mean, by service age"),
      corrected && h("span.key.raw", "as read"),
      forecast && h("span.key.forecast", "forecast, 90%"),
      h("span.quiet", levels.length > 1 && "c danger · d replace · b limit"),
    ),
  ];
}

function levelsOf(parameter) {
  const names = ["b_high", "d_high", "c_high", "nominal", "c_low", "d_low", "b_low"];
  const levels = names.map((name) => ({ kind: name.split("_")[0], value: parameter[name] }));
  const known = levels.filter(({ value }) => value !== null);
  const values = [...known.map(({ value }) => value), parameter.mean];
  const digits = digitsFor(
    Math.max(...values.map(Math.abs)),
    (Math.max(...values) - Math.min(...values)) / 10,
  );
  const label = ({ kind, value }) =>
    `${kind === "nominal" ? "" : `${kind} `}${figure(value, digits)}`;
  return known.map((level) => ({ ...level, label: label(level) }));
}

function bands(parameter, y, right) {
  const band = (zone, from, to) =>
    svg("path.band", { class: zone, d: `M0,${from}H${right}V${to}H0Z` });
  return Object.entries({ high: TOP, low: BOTTOM }).map(([side, edge]) => {
    const [c, b] = [parameter[`c_${side}`], parameter[`b_${side}`]];
    return c !== null && b !== null && [band("dangerous", y(c), y(b)), band("failed", y(b), edge)];
  });
}

function levelLines(levels, y, right) {
  let free = -Infinity;
  return levels.map(({ kind, value, label }) => {
    const baseline = Math.max(y(value) + 4, free);
    free = baseline + LINE;
    return svg(
      "g.level",
      { class: kind },
      svg("path", { d: `M0,${y(value)}H${right}` }),
      svg("text", { x: right + 6, y: baseline }, label),
    );
  });
}

function ageAxis(first, last, x, right) {
  const [unit, length] = durationUnit(last);
  const labels = ticks(first / length, last / length, Math.max(right / 110, 3.5)).map((tick) => {
    const at = x(tick * length);
    return [
      svg("path.grid", { d: `M${at},${BOTTOM}v4` }),
      svg("text", { class: at > 24 && "middle", x: at, y: BOTTOM + 17 }, `${tick} ${unit}`),
    ];
  });
  return [svg("path.grid", { d: `M0,${BOTTOM}H${right}` }), labels];
}

/** The ages to point out. The switch comes at Tp unless another rule is met first. */
function marksOf(block) {
  const { age, tp, ta } = block;
  const due = block.next.due_in === null ? null : age + block.next.due_in;
  const atTp = due !== null && tp !== null && Math.abs(due - tp) <= 1e-6 * tp;
  const trial = state.preview?.due_in ?? null;
  return [
    { kind: "switch", age: due, label: atTp ? "switch, Tp" : "switch" },
    { kind: "", age: atTp ? null : tp, label: "Tp" },
    { kind: "", age: ta, label: "Ta" },
    { kind: "trial", age: trial === null ? null : state.preview.age + trial, label: "preview" },
  ].filter((mark) => mark.age !== null);
}

/** A label that would touch its neighbour goes up a line. */
function markLines(marks, x, width) {
  const free = [0, 0];
  return marks
    .sort((a, b) => a.age - b.age)
    .map(({ kind, age, label }) => {
      const half = (CHARACTER * label.length) / 2;
      const wanted = clamp(x(age), half, width - half);
      const line = wanted - half >= free[0] || free[0] <= free[1] ? 0 : 1;
      const centre = Math.max(wanted, free[line] + half);
      free[line] = centre + half + 4;
      return svg(
        "g.mark",
        { class: kind },
        svg("path", { d: `M${x(age)},${TOP - 3}V${BOTTOM}` }),
        svg("text.middle", { x: centre, y: TOP - 7 - LINE * line }, label),
      );
    });
}
