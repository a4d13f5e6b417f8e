// The tow among the cruise's other hauls and its stations to come, on the coastline that ships with the system.

import { circleMarker, latLngBounds, layerGroup, polyline, rectangle } from "../leaflet/leaflet-src.esm.js";
import { seaChart } from "../plots/coast.js";
import { byId, element, setup } from "./page.js";

const chart = seaChart(byId("map"), setup.urls.coast, { keyboard: false });
const tow = layerGroup().addTo(chart);

const dot = (place, className, name) => circleMarker(place, { radius: 5, className }).bindTooltip(element("span", {}, name));
const others = [
  ...setup.stations.map(([field, ...place]) => dot(place, "planned", field)),
  ...setup.hauls.map(([code, ...place]) => dot(place, "fished", code)),
];
let drawn = "";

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

for (const link of byId("map").querySelectorAll("a")) link.tabIndex = -1;
