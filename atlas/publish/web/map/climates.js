// The library of measured climates: its pins, its search, and a climate beside the atlas's.
"use strict";

const Climates = (() => {
  const { html } = Dom;
  const { say, number } = Words;
  const folded = (text) => text.normalize("NFKC").toLowerCase().replace(/[\s_-]+/g, " ").trim();

  const of = (regions) =>
    regions.flatMap((region) => (region.climates ?? []).map((one) => ({ ...one, region })));

  /** The very name goes before a part of one, and that before a part of a description. */
  function find(climates, typed) {
    const wanted = folded(typed);
    const tests = [
      (one) => folded(one.name) === wanted,
      (one) => folded(one.name).includes(wanted),
      (one) => folded(one.description).includes(wanted),
    ];
    return wanted ? tests.map((test) => climates.find(test)).find(Boolean) : undefined;
  }

  function addPins(map, climates, choose) {
    for (const climate of climates) {
      const pin = html("button", { class: "mast", tabindex: -1, title: climate.name });
      const icon = L.divIcon({ html: pin, className: "", iconSize: [16, 16] });
      const place = [climate.lat, Place.near(climate.lon, climate.region.grids[0].box[0])];
      L.marker(place, { icon, keyboard: false })
        .on("click", () => choose(climate))
        .addTo(map);
    }
    const names = climates.map(({ name }) => html("option", { value: name }));
    Dom.fill("names", names);
  }

  /** [key, label, figures] of the measured climate, and of the atlas's if there is one. */
  function sides(climate) {
    const { modelled, region } = climate;
    const grid = modelled && region.grids.find((one) => one.name === modelled.area);
    return [
      ["measured", say("measured"), climate],
      grid && ["modelled", Words.gridKind(grid), modelled],
    ].filter(Boolean);
  }

  function roses(climate) {
    // Per degree, so that roses of different sectors can be compared.
    const density = ({ sector_frequency: shares }) => Math.max(...shares) * shares.length;
    const densest = Math.max(...sides(climate).map(([, , side]) => density(side)));
    return sides(climate).map(([id, label, { sector_frequency: shares, height, mean_speed }]) => {
      const note = say("mean_at", { mean: number(mean_speed, 2), height });
      const chart = Charts.rose(Cells.rows(shares, 1), [], densest / shares.length);
      return Figures.bySector(id, label, note, chart, shares);
    });
  }

  function downloads(climate) {
    const { region, download } = climate;
    const rows = sides(climate).flatMap(([key, , side]) =>
      side.sector_frequency.map((share, i, all) => [
        ...[climate.name, key, side.height, side.mean_speed],
        ...[(360 * i) / all.length, share],
      ]),
    );
    const head = ["name", "source", "height", "mean_speed", "sector", "sector_frequency"];
    const click = () => Downloads.saveCsv("roses.csv", [head, ...rows]);
    const label = say("this_climate", { kind: download.slice(-4) });
    return [
      !region.copied && Downloads.link(region, download, label, "this_climate"),
      html("button", { id: "both_roses", click }, say("both_roses")),
    ];
  }

  function notes({ modelled, height }) {
    const own = !modelled ? "not_modelled" : modelled.height !== height && "other_height";
    return [own, "climate_note"].filter(Boolean).map((key) => say(key));
  }

  return { of, find, addPins, roses, downloads, notes };
})();
