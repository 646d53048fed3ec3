// The small charts of one replicate as it runs. They are redrawn every year, which is too often for matplotlib.

import { count, el } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [460, 230, 58, 16, 10, 24];
const COLOURS = 7; // classes c0 to c6 in style.css
export const MOST_NAMED = 12;

export const colour = (i) => `c${i % COLOURS}`;

function chart(title, ...parts) {
  const picture = el("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title }, parts);
  return el("figure.card", el("figcaption", title), picture);
}

function ticks(low, high, least) {
  const rough = Math.max((high - low) / 5, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => +((first + i) * step).toPrecision(9));
}

function axes(first, last, most) {
  const x = (value) => LEFT + ((value - first) / (last - first || 1)) * (WIDTH - LEFT - RIGHT);
  const y = (value) => HEIGHT - BOTTOM - (value / most) * (HEIGHT - BOTTOM - TOP);
  const marks = [
    ticks(0, most, most > 1.2 ? 1 : 0.2).map((value) => [
      el("line.grid", { x1: LEFT, x2: WIDTH - RIGHT, y1: y(value), y2: y(value) }),
      el("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, count(value)),
    ]),
    ticks(first, last, 1).map((value) => el("text", { x: x(value), y: HEIGHT - 6, "text-anchor": "middle" }, String(value))),
  ];
  return { x, y, marks };
}

const largest = (rows) => rows.flat().reduce((most, value) => Math.max(most, value ?? 0), 0);

export function lines(title, series, { first_year: first, last_year: last, year }) {
  const { x, y, marks } = axes(first, Math.min(last, Math.max(year, first + 50)), Math.max(1.1 * largest(series), 1));
  return chart(title, marks, series.map((values, i) => {
    const steps = values.map((value, t) => (value === null ? "" : `${values[t - 1] == null ? "M" : "L"}${x(first + t)} ${y(value)}`));
    const end = values.at(-1) !== null && el(`circle.${colour(i)}`, { cx: x(year), cy: y(values.at(-1)), r: 3 });
    return [el(`path.${colour(i)}`, { d: steps.join("") }), end];
  }));
}

export function ages([females, males]) {
  const { x, y, marks } = axes(-0.6, females.length - 0.4, Math.max(1.1 * largest([females, males]), 2));
  const bars = (values, shift, shade) =>
    values.map((value, age) =>
      el(`rect.${shade}`, { x: x(age + shift), y: y(value), width: x(0.4) - x(0), height: y(0) - y(value) }),
    );
  const title = `Seals by age, to ${females.length - 1} and over (females dark, males pale)`;
  return chart(title, marks, bars(females, -0.4, "dark"), bars(males, 0, "pale"));
}

/** Colonies at their coordinates, or in a ring without them. Area is in proportion to pups. */
export function map(colonies, pups) {
  const isPlaced = colonies.every(({ latitude }) => latitude !== null);
  const squeeze = Math.cos((colonies[0].latitude * Math.PI) / 180);
  const angle = (i) => (2 * Math.PI * i) / colonies.length;
  const points = colonies.map((colony, i) =>
    isPlaced ? [colony.longitude * squeeze, -colony.latitude] : [Math.sin(angle(i)), -Math.cos(angle(i))],
  );
  const [east, south] = [0, 1].map((axis) => {
    const [low, high] = [Math.min, Math.max].map((end) => end(...points.map((point) => point[axis])));
    return { middle: (low + high) / 2, span: high - low || 1e-9 };
  });
  const scale = Math.min((WIDTH - 200) / east.span, (HEIGHT - 60) / south.span);
  const most = Math.max(largest(pups), 2 * largest(pups.map(([first]) => first)), 1);
  return chart(isPlaced ? "Pups born at each colony" : "Pups born at each colony (no coordinates were given)", points.map((point, i) => {
    const cx = WIDTH / 2 - 40 + (point[0] - east.middle) * scale;
    const cy = HEIGHT / 2 + (point[1] - south.middle) * scale;
    const r = 2 + 24 * Math.sqrt(pups[i].at(-1) / most);
    const name = colonies.length <= MOST_NAMED && `${colonies[i].name}: ${count(pups[i].at(-1))}`;
    return [el(`circle.bubble.${colour(i)}`, { cx, cy, r }), el("text", { x: cx + r + 4, y: cy + 4 }, name)];
  }));
}
