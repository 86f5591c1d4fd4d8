// A line chart of the last two minutes. Lines differ in dash as well as colour.

const SPAN_S = 120;
const [LEFT, RIGHT, TOP, BOTTOM] = [46, 6, 8, 20];

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

/** Each line is [seconds from now, value or null]. `ticks` are [value, label], lowest first. */
export function draw(svg, lines, ticks, band) {
  const { width, height } = svg.getBoundingClientRect();
  const [low, high] = [ticks[0][0], ticks.at(-1)[0]];
  const x = (t) => LEFT + (1 + t / SPAN_S) * (width - LEFT - RIGHT);
  const y = (value) => TOP + ((high - Math.min(Math.max(value, low), high)) / (high - low)) * (height - TOP - BOTTOM);
  const parts = [];
  if (band) parts.push(shape("rect", { x: LEFT, width: Math.max(x(0) - LEFT, 0), y: y(band[1]), height: y(band[0]) - y(band[1]) }));
  for (const [value, label] of ticks) {
    parts.push(shape("line", { x1: LEFT, x2: x(0), y1: y(value), y2: y(value) }));
    parts.push(shape("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, label));
  }
  for (const [t, label, anchor] of [[-120, "2 min ago", "start"], [-60, "1 min", "middle"], [0, "now", "end"]]) {
    parts.push(shape("text", { x: x(t), y: height - 3, "text-anchor": anchor }, label));
  }
  lines.forEach((line, n) => {
    let [d, last] = ["", -Infinity];
    for (const [t, value] of line) {
      if (value === null || t < -SPAN_S) continue;
      // A gap in the data stays a gap.
      d += `${t - last > 0.9 ? "M" : "L"}${x(t).toFixed(1)} ${y(value).toFixed(1)}`;
      last = t;
    }
    parts.push(shape("path", { d, class: `n${n}` }));
  });
  svg.replaceChildren(...parts);
}

/** Whole-numbered ticks that hold every value. */
export function ticksFor(lines, usual) {
  const values = lines.flat().map(([, value]) => value).filter((value) => value !== null);
  const low = Math.floor(Math.min(...(values.length ? values : [usual])));
  const step = Math.max(Math.ceil((Math.max(low, ...values) - low) / 2), 1);
  return [0, 1, 2].map((n) => [low + n * step, `${low + n * step}`]);
}
