// The tow among the cruise's other hauls and its stations to come, on the coastline that ships with the system.

import { circleMarker, control, latLngBounds, layerGroup, map, polygon, polyline, rectangle } from "../leaflet/leaflet-src.esm.js";
import { byId, element, setup } from "./page.js";

const chart = map(byId("map"), { attributionControl: false, keyboard: false, scrollWheelZoom: false, minZoom: 6, maxZoom: 13 });
const [shores, tow] = [layerGroup().addTo(chart), layerGroup().addTo(chart)];
chart.createPane("land").style.zIndex = 300;
control.scale({ imperial: false }).addTo(chart);

const dot = (place, className, name) => circleMarker(place, { radius: 5, className }).bindTooltip(element("span", {}, name));
const others = [
  ...setup.stations.map(([field, ...place]) => dot(place, "planned", field)),
  ...setup.hauls.map(([code, ...place]) => dot(place, "fished", code)),
];
let [drawn, coastAt] = ["", ""];

async function drawCoast() {
  const { lat, lng } = chart.getCenter().wrap();
  const query = `lat=${Math.round(lat)}&lon=${Math.round(lng)}`;
  if (query === coastAt) return;
  try {
    const answer = await (await fetch(`${setup.urls.coast}?${(coastAt = query)}`)).json();
    if (query !== coastAt) return;
    shores.clearLayers();
    for (const [isLand, ring] of answer.shores) polygon(ring, { pane: "land", interactive: false, className: isLand ? "land" : "lake" }).addTo(shores);
  } catch {
    coastAt = ""; // The next move asks again.
  }
}

export function drawMap({ track, field }) {
  const places = track.length || field ? [...track, ...(field ?? [])] : others.map((one) => one.getLatLng());
  byId("map").hidden = !places.length;
  if (!byId("map").offsetWidth || drawn === JSON.stringify([track, field])) return;
  drawn = JSON.stringify([track, field]);
  chart.invalidateSize().fitBounds(latLngBounds(places).pad(0.3), { maxZoom: 9, animate: false });
  tow.clearLayers();
  for (const one of others) one.addTo(tow);
  if (field) rectangle(field, { className: "field", interactive: false }).addTo(tow);
  if (track.length) for (const one of [polyline(track, { className: "tow" }), circleMarker(track[0], { radius: 4, className: "tow" })]) one.addTo(tow);
}

chart.on("moveend", drawCoast);
for (const link of byId("map").querySelectorAll("a")) link.tabIndex = -1;
