// Points are [x, y] in the picture's own pixels, from its top left corner.

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

export const rounded = (point) => point.map((value) => Math.round(value * 100) / 100);

/** How far along the line the point lies: 0 at the nucleus, 1 at the edge. */
export function share({ nucleus, edge }, point) {
  const [dx, dy] = [edge[0] - nucleus[0], edge[1] - nucleus[1]];
  return ((point[0] - nucleus[0]) * dx + (point[1] - nucleus[1]) * dy) / (dx * dx + dy * dy);
}

/** The nearest point of the line. */
export function onLine(line, point) {
  const along = Math.min(1, Math.max(0, share(line, point)));
  return rounded(line.nucleus.map((start, axis) => start + along * (line.edge[axis] - start)));
}

export const listedRadii = (marks, scale) =>
  outwards(marks).map((ring) => (distance(marks.nucleus, ring) / scale).toPrecision(3)).join(" · ");

export const outwards = ({ nucleus, rings }) => rings.toSorted((a, b) => distance(nucleus, a) - distance(nucleus, b));
