// P(V) and the risk ahead, now and over time, on a logarithmic scale.

import { byId, h, show, svg } from "./dom.js";
import {
  LEAST_PROBABILITY,
  duration,
  durationUnit,
  instant,
  powerOfTen,
  probability,
} from "./format.js";
import { heading, innerWidth, tab } from "./parts.js";
import { clamp, linear, polyline } from "./scale.js";
import { refresh, state } from "./state.js";

const HEIGHT = 104;
const [LEFT, TOP, BOTTOM] = [38, 7, HEIGHT - 20];
const FLOOR = Math.round(Math.log10(LEAST_PROBABILITY));

export function drawRisk() {
  const { p, risk, horizon, history } = state.plant;
  const tabs = history.spans.map((span) =>
    tab(span, span === history.span, () => setSpan(span), spanName(span)),
  );
  show(
    byId("risk"),
    heading("Plant failure, P(V)", h("div.tabs", tabs)),
    h(
      "div.figures",
      h("p.key", h("strong", probability(p)), " now"),
      h("p.key.ahead", h("strong", probability(risk)), ` within ${duration(horizon)}`),
    ),
    chart(innerWidth(byId("risk"))),
  );
}

function setSpan(span) {
  state.span = span;
  refresh();
}

function spanName(span) {
  const [unit, length] = durationUnit(2 * span);
  return `${span / length} ${unit}`;
}

function chart(width) {
  const { now, p, risk, history } = state.plant;
  const points = [...history.points, [now, p, risk]].map(([time, ...values]) => [
    Math.min(time, now),
    ...values.map((value) => Math.max(Math.log10(value), FLOOR)),
  ]);
  const exponents = points.flatMap(([, ...both]) => both);
  const top = clamp(Math.ceil(Math.max(...exponents)), FLOOR + 2, 0);
  const stride = Math.max(Math.ceil((top - Math.min(...exponents)) / 2), 1);
  const bottom = Math.max(top - 2 * stride, FLOOR);
  const start = points[0][0];
  const x = linear(start, now, LEFT, width);
  const y = linear(bottom, top, BOTTOM, TOP);
  const [line, ahead] = [1, 2].map((n) => polyline(points.map((at) => [x(at[0]), y(at[n])])));
  return svg(
    "svg.chart",
    { width, height: HEIGHT, role: "img", "aria-label": `P(V) since ${instant(start, now)}` },
    [top, top - stride, bottom].map((exponent) => [
      svg("path.grid", { d: `M${LEFT},${y(exponent)}H${width}` }),
      svg("text.end", { x: LEFT - 6, y: y(exponent) + 4 }, powerOfTen(exponent)),
    ]),
    svg("path.area", { d: `${line}V${BOTTOM}H${LEFT}Z` }),
    svg("path.trace.ahead", { d: ahead }),
    svg("path.trace", { d: line }),
    svg("text", { x: LEFT, y: HEIGHT - 3 }, instant(start, now)),
    svg("text.end", { x: width, y: HEIGHT - 3 }, "now"),
  );
}
