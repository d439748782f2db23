// What tells a visitor where the wind is: coastlines, borders and shaded relief.
"use strict";

const Ground = (() => {
  // The near lines are drawn to about a kilometre, and would mislead among smaller cells.
  const [NEAR_ZOOM, LAST_ZOOM] = [5, 12];
  const STYLES = { coasts: { weight: 1.1 }, borders: { weight: 1, dashArray: "5 3" } };
  const CREDIT = "GSHHG";

  /** Flat longitudes and then latitudes, with NaN after each line. */
  function lines(flat, turn) {
    const [count, all] = [flat.length / 2, [[]]];
    for (let i = 0; i < count; i++) {
      if (Number.isNaN(flat[i])) all.push([]);
      else all.at(-1).push([flat[count + i], flat[i] + turn]);
    }
    return all.filter((line) => line.length > 1);
  }

  async function addOutlines(map, region) {
    const fields = await Data.outlines(region);
    map.createPane("outlines").style.zIndex = 260;
    const shared = { renderer: L.canvas({ pane: "outlines" }), interactive: false };
    const group = (view, turns) =>
      L.layerGroup(
        Object.entries(STYLES).flatMap(([kind, style]) => {
          const all = turns.flatMap((turn) => lines(fields[`${view}_${kind}`], turn));
          const casing = { color: "#fff", weight: style.weight + 1.4, opacity: 0.55 };
          return [casing, { color: "#33414e", ...style }].map((one) =>
            L.polyline(all, { ...shared, ...one }),
          );
        }),
        { attribution: CREDIT },
      );
    const [far, near] = [group("far", [-360, 0, 360]), group("near", [0])];
    const [west, south, east, north] = region.outlines;
    const detailed = L.latLngBounds([south, west], [north, east]);
    const choose = () => {
      const isNear = map.getZoom() >= NEAR_ZOOM && detailed.contains(map.getCenter());
      const shown = map.getZoom() <= LAST_ZOOM && (isNear ? near : far);
      for (const one of [far, near]) one === shown ? one.addTo(map) : one.remove();
    };
    map.on("moveend", choose).whenReady(choose);
  }

  function relief(map) {
    const pane = map.createPane("relief");
    pane.style.zIndex = 250;
    const pictures = L.layerGroup().addTo(map);
    const show = (grids, bounds) => {
      pictures.clearLayers();
      for (const { relief: box, region, folder } of grids.filter((grid) => grid.relief)) {
        const url = `${region.base}map/data/${folder}/relief.png?v=${region.release}`;
        L.imageOverlay(url, bounds(box), { pane: "relief" }).addTo(pictures);
      }
      Dom.byId("relief").hidden = pictures.getLayers().length === 0;
    };
    return { show, toggle: () => !(pane.hidden = !pane.hidden) };
  }

  return { addOutlines, relief };
})();
