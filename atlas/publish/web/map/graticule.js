// Lines of latitude and longitude, by which a map with no background can be read.
"use strict";

function addGraticule(map) {
  const STEPS = [30, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001];
  const LEAST_PIXELS = 110;
  const lines = L.layerGroup().addTo(map);
  map.createPane("graticule").style.zIndex = 150;
  const labels = Dom.html("div", { class: "graticule", "aria-hidden": "true" });
  map.getContainer().append(labels);

  function multiples(low, high, step) {
    const first = Math.ceil(low / step);
    return Array.from(
      { length: Math.floor(high / step) - first + 1 },
      (_, i) => (first + i) * step,
    );
  }

  function label(degrees, hemispheres, style) {
    const text = `${+Math.abs(degrees).toFixed(3)}°${hemispheres[degrees < 0 ? 1 : 0]}`;
    labels.append(Dom.html("span", { class: Object.keys(style)[0], style }, text));
  }

  function draw() {
    const [view, size] = [map.getBounds(), map.getSize()];
    const [west, south, east, north] = [
      view.getWest(),
      view.getSouth(),
      view.getEast(),
      view.getNorth(),
    ];
    const step = STEPS.findLast((one) => (one * size.x) / (east - west) >= LEAST_PIXELS) ?? 60;
    const style = { pane: "graticule", color: "#c5cfd8", weight: 1, interactive: false };
    lines.clearLayers();
    labels.replaceChildren();
    for (const lat of multiples(Math.max(south, -85), Math.min(north, 85), step)) {
      L.polyline(
        [
          [lat, west],
          [lat, east],
        ],
        style,
      ).addTo(lines);
      const { y } = map.latLngToContainerPoint([lat, west]);
      if (y > 30 && y < size.y - 40) label(lat, "NS", { top: `${y}px` });
    }
    for (const lon of multiples(west, east, step)) {
      L.polyline(
        [
          [south, lon],
          [north, lon],
        ],
        style,
      ).addTo(lines);
      const { x } = map.latLngToContainerPoint([north, lon]);
      if (x > 30 && x < size.x - 90) label(Place.near(lon, 0), "EW", { left: `${x}px` });
    }
  }

  map.on("movestart", () => labels.replaceChildren()).on("moveend", draw);
}
