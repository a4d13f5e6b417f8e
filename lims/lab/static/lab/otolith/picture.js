// The picture that is zoomed and panned, and what is drawn on it.
import * as L from "../../leaflet/leaflet-src.esm.js";
import { outwards, rounded } from "./geometry.js";

const place = ([x, y]) => L.latLng(-y, x);

export class Picture {
  constructor(element, { onClick, onLost }) {
    const options = { crs: L.CRS.Simple, minZoom: -8, maxZoom: 4, zoomSnap: 0, zoomDelta: 0.75, wheelPxPerZoomLevel: 40 };
    this.map = L.map(element, { ...options, attributionControl: false, doubleClickZoom: false, zoomAnimation: false });
    this.onLost = onLost;
    this.map.on("click", ({ latlng }) => this.bounds.contains(latlng) && onClick(this.pointAt(latlng)));
  }

  show(file) {
    this.file = file;
    this.bounds = L.latLngBounds(place([0, 0]), place([file.width, file.height]));
    this.image?.remove();
    this.image = L.imageOverlay(file.file, this.bounds, { alt: file.name, pane: "tilePane" }).on("error", this.onLost);
    this.fit();
    this.image.addTo(this.map);
  }

  fit() {
    this.map.fitBounds(this.bounds, { animate: false });
  }

  adjust({ brightness, contrast, invert }) {
    this.map.getPane("tilePane").style.filter = `brightness(${brightness}) contrast(${contrast}) invert(${Number(invert)})`;
  }

  pointAt({ lat, lng }) {
    const within = (value, most) => Math.min(most, Math.max(0, value));
    return rounded([within(lng, this.file.width), within(-lat, this.file.height)]);
  }

  layer() {
    return L.layerGroup().addTo(this.map);
  }

  /** `look` is a class of the style sheet. With `hands`, marks can be dragged and rings clicked. */
  draw(layer, marks, look, hands) {
    layer.clearLayers();
    if (!marks) return;
    const add = (point, kind, label = "") => {
      const icon = L.divIcon({ className: `mark ${kind} ${look}`, iconSize: [24, 24], html: `<i></i><b>${label}</b>` });
      const live = Boolean(hands);
      const marker = L.marker(place(point), { icon, draggable: live, interactive: live, keyboard: false }).addTo(layer);
      marker.on("dragend", () => hands.moved(kind, point, this.pointAt(marker.getLatLng())));
      marker.on("click", () => hands.clicked(kind, point));
    };
    add(marks.nucleus, "nucleus");
    if (!marks.edge) return;
    L.polyline([marks.nucleus, marks.edge].map(place), { className: `line ${look}`, interactive: false }).addTo(layer);
    add(marks.edge, "edge");
    outwards(marks).forEach((ring, index) => add(ring, "ring", index + 1));
  }
}
