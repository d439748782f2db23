// A potential study: the available land, its areas, and their figures.
"use strict";

const Potential = (() => {
  const { html, table } = Dom;
  const { say, number } = Words;
  const { map } = View;
  const LAYER = "potential";
  const HEADLINES = ["available_km2", "capacity_mw", "aep_gwh", "aep_p90_gwh"];
  const PARTS = HEADLINES.slice(0, 3);
  const drawn = L.layerGroup().addTo(map);

  function encloses(ring, lon, lat) {
    const crosses = ([x0, y0], [x1, y1]) =>
      y0 > lat !== y1 > lat && lon < x0 + ((lat - y0) * (x1 - x0)) / (y1 - y0);
    return ring.filter((point, i) => i > 0 && crosses(ring[i - 1], point)).length % 2;
  }

  /** The study, and its area at a place, if there is one. */
  async function at(region, place) {
    const study = await Data.potential(region);
    const lon = place && Place.near(place.lon, region.potential.box[0]);
    const holds = ({ polygons }) => polygons.flat().filter((ring) => encloses(ring, lon, place.lat)).length % 2;
    return { study, area: place && study.areas.find(holds) };
  }

  const clear = () => drawn.clearLayers();

  function draw(region, { study, area }) {
    clear();
    const { box } = region.potential;
    const bounds = View.bounds(box, map.getCenter().lng);
    const url = `${region.base}map/data/potential.png?v=${region.release}`;
    const rings = ({ polygons }) =>
      polygons.flat().map((ring) => ring.map(([lon, lat]) => [lat, lon + bounds.getWest() - box[0]]));
    L.imageOverlay(url, bounds, { pane: "tilePane", opacity: View.values.options.opacity, zIndex: 3, className: "cells" }).addTo(drawn);
    L.polyline(study.areas.flatMap(rings), { color: "#111", weight: 1.2, interactive: false }).addTo(drawn);
    if (area) View.cased(L.polyline, rings(area), drawn, { weight: 3 });
  }

  /** [the title's key, the headings, the rows] of each table that has rows. */
  function tables(region, { study, area }, choose) {
    const { figures, exclusions, speeds, turbines, supply } = area ?? study.whole;
    const decimals = region.potential.figures;
    const shown = (values, keys) => keys.map((key) => number(values[key], decimals[key] ?? 2));
    const parts = (rows, name) => rows.map((row, i) => [name(row, i), ...shown(row, PARTS)]);
    const head = (first) => [first, ...PARTS.map((key) => say(key))];
    const button = (_, i) => html("button", { click: () => choose(study.areas[i]) }, study.areas[i].figures.area);
    const rest = Object.keys(decimals).filter((key) => !HEADLINES.includes(key));
    return [
      ["by_area", head(say("area")), area ? [] : parts(study.areas.map((one) => one.figures), button)],
      ["more", null, rest.map((key) => [say(key), ...shown(figures, [key])])],
      [
        "exclusions",
        ["exclusion", "alone_km2", "in_order_km2"].map((key) => say(key)),
        exclusions.map((row) => [row.exclusion, ...shown(row, ["alone_km2", "in_order_km2"])]),
      ],
      ["by_turbine", head(say("turbine")), turbines[1] ? parts(turbines, (_, i) => region.energy.turbines[i]) : []],
      ["by_speed", head("m/s"), parts(speeds, (row) => `${row.speed_from}–${row.speed_below ?? ""}`)],
      ["supply_curve", head(say("capacity_factor_percent")), parts(supply, (row) => `≥ ${row.capacity_factor_from}`)],
    ].filter(([, , rows]) => rows.length);
  }

  /** What the panel says of an area, or of the whole study. */
  function content(region, found, choose) {
    const { figures } = found.area ?? found.study.whole;
    const { capacity_density: density, heights: height, figures: decimals, files } = region.potential;
    const headline = (key) =>
      html("div", {}, html("dt", {}, say(key)), html("dd", {}, html("b", { "data-variable": key }, number(figures[key], decimals[key]))));
    return {
      title: figures.area || say("all_areas"),
      note: [say("potential_note", { density, height }), say("potential_p90_note"), !found.area && say("potential_click")],
      headlines: html("dl", {}, HEADLINES.map(headline)),
      tables: tables(region, found, choose).map(([key, head, rows]) => [key, table(head, rows)]),
      links: region.copied ? [] : Object.entries(files).map(([kind, path]) => Downloads.link(region, path, say(`potential_${kind}`))),
    };
  }

  return { LAYER, at, clear, draw, content };
})();
