// The Leaflet map: its background, its controls, and the marks on it.
"use strict";

const View = (() => {
  const { html, byId } = Dom;
  const BACKGROUNDS = {
    gsi: {
      url: "https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png",
      attribution:
        '<a href="https://maps.gsi.go.jp/development/ichiran.html">地理院タイル (GSI)</a>',
    },
    osm: {
      url: "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
      attribution:
        '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
    },
  };
  const MAX_ZOOM = 18;
  const CLEAR_PIXELS = 10;
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  const map = L.map("map", {
    minZoom: 1,
    maxZoom: MAX_ZOOM,
    zoomSnap: 0.25,
    zoomControl: false,
    zoomAnimation: !calm,
    fadeAnimation: false,
    keyboardPanDelta: 40,
  });
  map.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
  L.control.scale({ imperial: false }).addTo(map);
  addGraticule(map);

  const background = BACKGROUNDS[SITE.background];
  if (background) L.tileLayer(background.url, { attribution: background.attribution }).addTo(map);
  const values = new Paint.Layer({ opacity: background ? 0.75 : 1, zIndex: 2 }).addTo(map);
  const relief = Ground.relief(map);
  const [outlines, selection] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];

  function addButtons(fitAll) {
    const button = (label, sign, click) => html("button", { "data-label": label, click }, sign);
    const corners = Dom.svg("path", { d: "M1 5V1h4M9 1h4v4M13 9v4H9M5 13H1V9" });
    const hills = Dom.svg("path", { d: "M1 12L5 3l3 6 2-3 3 6z" });
    const toggle = () => (shading.ariaPressed = relief.toggle());
    const shading = button("relief", Dom.svg("svg", { viewBox: "0 0 14 14" }, hills), toggle);
    const bar = html(
      "div",
      { class: "buttons" },
      button("zoom_in", "+", () => map.zoomIn()),
      button("zoom_out", "−", () => map.zoomOut()),
      button("whole_area", Dom.svg("svg", { viewBox: "0 0 14 14" }, corners), fitAll),
      Object.assign(shading, { id: "relief", hidden: true, ariaPressed: true }),
    );
    byId("stage").append(bar);
  }

  function bounds([west, south, east, north], centre) {
    const turn = Place.turn((west + east) / 2, centre);
    return L.latLngBounds([south, west + turn], [north, east + turn]);
  }

  function fit(grids) {
    const boxes = grids.map(({ box }) => bounds(box, (grids[0].box[0] + grids[0].box[2]) / 2));
    const all = boxes.reduce((sum, box) => sum.extend(box));
    const maxZoom = grids.every((grid) => grid.lone) ? 12 : MAX_ZOOM;
    const margin = Math.min(40, map.getSize().x / 25);
    map.fitBounds(all, { padding: [margin, margin], maxZoom, animate: false });
  }

  /** A dark line on a white one shows on every colour. */
  function cased(shape, where, group, style = {}) {
    for (const line of [
      { color: "#fff", weight: 5 },
      { color: "#111", weight: 2, ...style },
    ]) {
      shape(where, { fill: false, interactive: false, radius: 11, ...line }).addTo(group);
    }
  }

  /** Frame terrain areas, each with a label that opens it. */
  function outline(grids, open) {
    outlines.clearLayers();
    for (const grid of grids) {
      const box = bounds(grid.box, map.getCenter().lng);
      L.rectangle(box, {
        color: "#fff",
        weight: 1.5,
        dashArray: "5 4",
        fill: false,
        interactive: false,
      }).addTo(outlines);
      const label = html("button", { tabindex: -1 }, Words.gridName(grid));
      const icon = L.divIcon({ html: label, className: "area-label", iconSize: null });
      const top = [box.getNorth(), box.getCenter().lng];
      L.marker(top, { icon, keyboard: false })
        .on("click", () => open(grid))
        .addTo(outlines);
    }
  }

  function mark(cell) {
    selection.clearLayers();
    if (!cell) return;
    const turn = Place.turn(cell.lon, map.getCenter().lng);
    if (cell.grid.cell_metres[0] < CLEAR_PIXELS * Paint.metresPerPixel(cell.lat, map.getZoom())) {
      return cased(L.circleMarker, [cell.lat, cell.lon + turn], selection);
    }
    const ring = Cells.corners(cell.values, cell.index).map(([lat, lon]) => [lat, lon + turn]);
    cased(L.polygon, ring, selection);
  }

  /** Bring a cell into view, and near enough to be told from its neighbours. */
  function reveal({ grid, lat, lon }) {
    const centre = [lat, Place.near(lon, map.getCenter().lng)];
    const zoom = Math.ceil(
      Math.log2((CLEAR_PIXELS * Paint.metresPerPixel(lat, 0)) / grid.cell_metres[0]),
    );
    if (!grid.lone && zoom > map.getZoom() + 1) map.setView(centre, zoom, { animate: false });
    else if (!map.getBounds().pad(-0.05).contains(centre)) map.panTo(centre, { animate: false });
  }

  const shade = (grids) => relief.show(grids, (box) => bounds(box, map.getCenter().lng));
  /** A background has coastlines of its own. */
  const addOutlines = async (region) => background || Ground.addOutlines(map, region);

  new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));
  return { map, values, addButtons, addOutlines, shade, bounds, cased, fit, outline, mark, reveal };
})();
