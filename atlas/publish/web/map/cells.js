// Find the cell at a place, and gather its figures.
"use strict";

const Cells = (() => {
  // As far as `windatlas point` looks for a site, or for a cell that has no neighbour to size it.
  const LONE_REACH_KM = 50;
  const SERIES_A_FILE = 32;

  const level = (grid, height) => grid.levels.find((one) => one.height === height);

  /** The tiles with values at a height that reach into [west, south, east, north]. */
  function tilesIn(grid, height, [west, south, east, north]) {
    return (level(grid, height)?.tiles ?? [])
      .map((index) => grid.tiles[index])
      .filter(({ box }) => {
        const turn = Math.ceil((west - box[2]) / 360) * 360;
        return box[0] + turn <= east && box[1] <= north && box[3] >= south;
      });
  }

  function corners(values, index) {
    const at = (corner) => corner * values.lat.length + index;
    return [0, 1, 2, 3].map((c) => [values.corner_lat[at(c)], values.corner_lon[at(c)]]);
  }

  /** A cell holds its southern and western edges. */
  function holds(values, index, place) {
    const lon = Place.near(place.lon, values.lon[index]);
    const ring = corners(values, index);
    const crossings = ring.filter(([lat1, lon1], corner) => {
      const [lat2, lon2] = ring[(corner + 1) % 4];
      const share = (place.lat - lat1) / (lat2 - lat1);
      return lat1 > place.lat !== lat2 > place.lat && lon < lon1 + share * (lon2 - lon1);
    });
    return crossings.length % 2 === 1;
  }

  async function findIn(grid, height, place, reachKm) {
    const up = reachKm / 111;
    const across = up / Math.max(Math.cos((place.lat * Math.PI) / 180), 0.001);
    const box = [place.lon - across, place.lat - up, place.lon + across, place.lat + up];
    let nearest = null;
    for (const tile of tilesIn(grid, height, box)) {
      const values = await Data.fields(grid, height, "values", tile.name);
      for (let index = 0; index < values.lat.length; index++) {
        if (Number.isNaN(values.mean_speed[index])) continue;
        const centre = { lat: values.lat[index], lon: values.lon[index] };
        const cell = { grid, height, tile, values, index, ...centre };
        if (holds(values, index, place)) return cell;
        const km = reachKm ? Place.kilometres(place, centre) : Infinity;
        if (km <= (nearest?.km ?? reachKm)) nearest = { ...cell, km };
      }
    }
    return nearest;
  }

  /** The cell of the first grid that has one there; failing that, a lone cell or site nearby. */
  async function find(grids, height, place, loneReachKm = LONE_REACH_KM) {
    for (const reach of [0, loneReachKm]) {
      for (const grid of grids.filter((one) => !reach || one.lone)) {
        const cell = await findIn(grid, height, place, reach);
        if (cell) return cell;
      }
    }
    return null;
  }

  /** The cell's own values in one of its tile's files, as a flat array for each name. */
  async function read({ grid, height, tile, values, index }, kind) {
    const count = values.lat.length;
    const own = (all) =>
      Array.from({ length: all.length / count }, (_, i) => all[i * count + index]);
    const fields = await Data.fields(grid, height, kind, tile.name);
    return Object.fromEntries(Object.entries(fields).map(([name, all]) => [name, own(all)]));
  }

  /** The cell's latest year, where that is published. */
  async function series({ grid, height, tile, index }) {
    if (!grid.series_year) return {};
    const file = `${tile.name}_${Math.floor(index / SERIES_A_FILE)}`;
    const [times, all] = await Promise.all([Data.times(grid), Data.fields(grid, height, "series", file)]);
    const start = (index % SERIES_A_FILE) * times.length;
    const [speed, direction] = [all.speed, all.direction].map((one) =>
      Array.from(one.subarray(start, start + times.length)),
    );
    return speed.some(Number.isFinite) ? { series: { times, speed, direction } } : {};
  }

  /** A flat array cut into rows of a length. */
  function rows(flat, length) {
    return Array.from({ length: flat.length / length }, (_, i) =>
      flat.slice(i * length, (i + 1) * length),
    );
  }

  const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

  return { level, tilesIn, corners, find, read, series, rows, sum };
})();
