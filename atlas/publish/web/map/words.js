// Words and numbers in the visitor's language.
"use strict";

const SITE = JSON.parse(document.getElementById("site").textContent);

const Words = {
  language: "en",

  /** One of an [English, Japanese] pair. */
  pick: (pair) => pair[Words.language === "ja" ? 1 : 0],

  say(key, values = {}) {
    return Words.pick(SITE.texts[key]).replace(/\{(\w+)\}/g, (_, name) => values[name]);
  },

  list: (key) => Words.say(key).split(" "),

  number(value, decimals) {
    if (!Number.isFinite(value)) return "–";
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    return value.toLocaleString("en", digits);
  },

  unit: (unit) => unit.replace("year", Words.pick(["year", "年"])),

  place({ lat, lon }, decimals = 4) {
    const east = Place.near(lon, 0);
    const [y, x] = [lat, east].map((degrees) => Math.abs(degrees).toFixed(decimals));
    return Words.pick([
      `${y}° ${lat < 0 ? "S" : "N"}, ${x}° ${east < 0 ? "W" : "E"}`,
      `${lat < 0 ? "南緯" : "北緯"} ${y}°, ${east < 0 ? "西経" : "東経"} ${x}°`,
    ]);
  },

  direction(degrees) {
    if (!Number.isFinite(degrees)) return "–";
    return Words.list("compass")[degrees / 22.5] ?? `${+degrees.toFixed(2)}°`;
  },

  height({ height, origin }) {
    return origin === "source" ? `${height} m` : `${height} m (${Words.say(origin)})`;
  },

  gridKind: (grid) => (grid.name === null ? Words.say("own_grid") : Words.gridName(grid)),

  gridName({ region, name, cell_size: size }) {
    return name === null ? region.title : Words.say("terrain_area", { name, size });
  },
};
