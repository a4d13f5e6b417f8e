// A map with the coastline that ships with the system, so that it needs no network.

import { control, layerGroup, map, polygon } from "../leaflet/leaflet-src.esm.js";

export function seaChart(canvas, coastUrl, options) {
  canvas.classList.add("sea");
  const chart = map(canvas, { attributionControl: false, scrollWheelZoom: false, minZoom: 2, maxZoom: 13, ...options });
  const shores = layerGroup().addTo(chart);
  chart.createPane("land").style.zIndex = 300;
  control.scale({ imperial: false }).addTo(chart);
  let asked = "";

  // The box is snapped to a grid, so that small moves ask for nothing and the browser's cache serves the rest.
  chart.on("moveend", async () => {
    const [view, { lat, lng }] = [chart.getBounds(), chart.getCenter()];
    const span = Math.max(view.getEast() - view.getWest(), view.getNorth() - view.getSouth());
    const reach = 2 ** Math.min(Math.max(Math.ceil(Math.log2(span * 0.8)), 1), 8);
    const snapped = (degrees, most) => Math.max(-most, Math.min(most, (Math.round((2 * degrees) / reach) * reach) / 2));
    const query = `lat=${snapped(lat, 90)}&lon=${snapped(lng, 360)}&reach=${reach}`;
    if (query === asked) return;
    try {
      const answer = await (await fetch(`${coastUrl}?${(asked = query)}`)).json();
      if (query !== asked) return;
      shores.clearLayers();
      for (const [isLand, ring] of answer.shores) polygon(ring, { pane: "land", interactive: false, className: isLand ? "land" : "lake" }).addTo(shores);
    } catch {
      asked = ""; // The next move asks again.
    }
  });
  chart.on("unload", () => (asked = ""));
  return chart;
}
