// A strip chart of the last minutes. A point is [seconds, value] or [seconds, value, low, high].

const LEFT = 38, RIGHT = 474, TOP = 10, BOTTOM = 110;
// Points come once a second. Across a longer silence nothing is known, so no line is drawn.
const GAP_S = 5;

function add(svg, tag, attributes, text = "") {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  svg.append(node);
}

function unbrokenRuns(points) {
  const runs = [];
  points.forEach((point, index) => {
    if (index === 0 || point[0] - points[index - 1][0] > GAP_S) runs.push([]);
    runs.at(-1).push(point);
  });
  return runs;
}

export function drawHistory(svg, points, spanS) {
  svg.replaceChildren();
  if (!points.length) return;
  const values = points.flatMap((point) => point.slice(1));
  const low = 2 * Math.floor(Math.min(...values) / 2);
  const high = Math.max(low + 2, 2 * Math.ceil(Math.max(...values) / 2));
  const now = points.at(-1)[0];
  const x = (seconds) => RIGHT - ((now - seconds) / spanS) * (RIGHT - LEFT);
  const y = (value) => BOTTOM - ((value - low) / (high - low)) * (BOTTOM - TOP);
  for (const level of [low, (low + high) / 2, high]) {
    add(svg, "line", { class: "grid", x1: LEFT, x2: RIGHT, y1: y(level), y2: y(level) });
    add(svg, "text", { x: LEFT - 6, y: y(level) + 4, "text-anchor": "end" }, level);
  }
  add(svg, "text", { x: LEFT, y: BOTTOM + 16 }, `${spanS / 60} min before`);
  add(svg, "text", { x: RIGHT, y: BOTTOM + 16, "text-anchor": "end" }, "last reading");
  for (const run of unbrokenRuns(points)) {
    const edge = (column) => run.map((point) => `${x(point[0])},${y(point[column])}`);
    if (run[0].length > 2) add(svg, "polygon", { class: "band", points: [...edge(2), ...edge(3).reverse()].join(" ") });
    add(svg, "polyline", { class: "line", points: edge(1).join(" ") });
  }
}
