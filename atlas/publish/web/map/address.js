// The view, as the address bar holds it: #layer=aep&height=80&view=LAT,LON,ZOOM&cell=LAT,LON
"use strict";

const Address = {
  /** What the address says. A part that is missing or unreadable is null. */
  read() {
    const parts = new URLSearchParams(location.hash.slice(1));
    const numbers = (key, count) => {
      const values = (parts.get(key) ?? "").split(",").map(parseFloat);
      const fits = values.length === count && values.every((value) => Math.abs(value) < 1e5);
      return fits && (count === 1 || Math.abs(values[0]) <= 90) ? values : null;
    };
    const cell = numbers("cell", 2);
    return {
      area: parts.get("area"),
      coarse: parts.has("coarse"),
      mast: parts.get("mast"),
      layer: parts.get("layer"),
      height: numbers("height", 1)?.[0],
      view: numbers("view", 3),
      place: cell && { lat: cell[0], lon: cell[1] },
      language: ["en", "ja"].find((code) => code === parts.get("lang")),
    };
  },

  write({ grid, layer, height, place, coarse, climate }, map) {
    const { lat, lng } = map.getCenter();
    const parts = {
      area: grid.key,
      coarse: coarse && 1,
      mast: climate?.name,
      layer,
      height,
      view: `${Place.typed({ lat, lon: lng }, 5)}, ${map.getZoom()}`,
      cell: place && Place.typed(place, 7),
      lang: Words.language,
    };
    const given = Object.entries(parts).filter(([, value]) => value);
    history.replaceState(null, "", `#${new URLSearchParams(given)}`.replaceAll("%2C+", ","));
  },
};
