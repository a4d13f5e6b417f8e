import { circleMarker, DomEvent, latLngBounds } from "../leaflet/leaflet-src.esm.js";
import { seaChart } from "./coast.js";
import { colourOf, element, figure, readout } from "./parts.js";

const [LARGEST_PX, SMALLEST_PX, PLAIN_PX] = [22, 3, 5];

/** The longitude from which to count eastwards, so that a survey across 180° lies in one piece. */
function westernEdge(points) {
  const lons = points.map(({ x }) => x).sort((a, b) => a - b);
  const gaps = lons.map((lon, at) => lon - (at ? lons[at - 1] : lons.at(-1) - 360));
  return lons[gaps.indexOf(Math.max(...gaps))];
}

function legend(plot, largest, texts) {
  const entry = (series, at) => {
    const mark = element("i", { className: series.style });
    mark.style.setProperty("--mark", `var(${colourOf(series, at)})`);
    return series.name && series.points.length ? element("span", {}, mark, series.name) : "";
  };
  const scale = largest ? element("span", {}, `${texts.largest}: ${figure(largest)} ${plot.size_label ?? ""}`) : "";
  return element("div", { className: "legend" }, ...plot.series.map(entry), scale);
}

export function draw(canvas, plot, { coast, texts }) {
  const marks = plot.series.flatMap((series, at) => series.points.filter(({ x, y }) => x != null && y != null).map((point) => ({ point, series, at })));
  if (!marks.length) return void (canvas.hidden = true);
  const points = marks.map(({ point }) => point);
  const [west, largest] = [westernEdge(points), plot.largest ?? Math.max(0, ...points.map(({ size }) => size ?? 0))];
  const place = ({ x, y }) => [y, x < west ? x + 360 : x];
  const radius = ({ size }) => (size == null || !largest ? PLAIN_PX : Math.max(SMALLEST_PX, LARGEST_PX * Math.sqrt(Math.max(size, 0) / largest)));
  const [chart, values] = [seaChart(canvas, coast, { zoomSnap: 0.25 }), readout(canvas, texts)];
  chart.fitBounds(latLngBounds(points.map(place)), { maxZoom: 10, padding: [30, 30], animate: false });
  chart.on("movestart click", () => values.hide(true));
  // The wheel scrolls the page until the map has been clicked.
  chart.on("focus", () => chart.scrollWheelZoom.enable()).on("blur", () => chart.scrollWheelZoom.disable());

  // Small circles lie above large ones, so that each can be reached.
  for (const { point, series, at } of marks.sort((a, b) => radius(b.point) - radius(a.point))) {
    const mark = circleMarker(place(point), { radius: radius(point), className: `mark ${series.style}${point.doubt ? " doubtful" : ""}` }).addTo(chart);
    mark.getElement().style.setProperty("--mark", `var(${colourOf(series, at)})`);
    mark.getElement().ariaLabel = point.text[0] ?? "";
    mark.on("mouseover", ({ containerPoint: { x, y } }) => values.show(point, x, y)).on("mouseout", values.hide);
    mark.on("click", (event) => {
      DomEvent.stopPropagation(event);
      values.choose(point, event.containerPoint.x, event.containerPoint.y, event.originalEvent);
    });
  }
  canvas.after(legend(plot, largest, texts));
  const resizes = new ResizeObserver(() => chart.invalidateSize());
  resizes.observe(canvas);
  return () => {
    resizes.disconnect();
    chart.remove();
  };
}
