// Files for the visitor: those made here from a cell's figures, and links to those published.
"use strict";

const Downloads = (() => {
  const { html } = Dom;
  const { say } = Words;

  function save(name, text) {
    const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  /** An apostrophe keeps a spreadsheet from running text as a formula. */
  function csvField(value) {
    if (typeof value === "number") return Number.isFinite(value) ? `${value}` : "";
    const text = /^\s*[=+\-@]|^[\t\r]/.test(value.normalize("NFKC")) ? `'${value}` : value;
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }

  // The byte-order mark makes spreadsheets read Japanese text rightly.
  const csv = (rows) => `\ufeff${rows.map((row) => row.map(csvField).join(",")).join("\r\n")}\r\n`;
  const saveCsv = (name, rows) => save(name, csv(rows));
  const notes = ({ region, warnings }) =>
    [...region.caveats.map(([english]) => english), ...warnings, region.credit].filter(Boolean);
  const stored = (value) => +value.toPrecision(7);
  const degrees = (value) => +value.toFixed(6);
  const east = (lon) => degrees(Place.near(lon, 0));

  function stem({ lat, lon, height }) {
    const part = (value, signs) => `${Math.abs(value).toFixed(4)}${signs[value < 0 ? 1 : 0]}`;
    return `${part(lat, "NS")}_${part(east(lon), "EW")}_${height}m`;
  }

  /** One row a value, with a column for each dimension. */
  function cellCsv(cell, figures) {
    const { region, axes, variables, name: area } = cell.grid;
    const dims = Object.keys(axes);
    const row = (name, value, unit = "", at = {}) => [
      name,
      value,
      unit,
      ...dims.map((d) => at[d] ?? ""),
    ];
    const rows = [
      ["variable", "value", "unit", ...dims],
      row("title", region.title),
      row("release", region.release),
      ...(area === null ? [] : [row("terrain_area", area)]),
      ...notes(cell.grid).map((note) => row("note", note)),
      row("lat", degrees(cell.lat), "degree"),
      row("lon", east(cell.lon), "degree"),
      row("utc_offset_hours", region.utc_offset_hours, "h"),
      ...(region.energy ? [row("turbine", region.energy.turbine)] : []),
    ];
    for (const [name, { units, dims: own }] of Object.entries(variables)) {
      const places = own.reduce(
        (before, dim) =>
          before.flatMap((at) => axes[dim].map((value) => ({ ...at, [dim]: value }))),
        [{ height: cell.height }],
      );
      figures[name]?.forEach((value, i) => rows.push(row(name, stored(value), units, places[i])));
    }
    return csv(rows);
  }

  /** WAsP's observed wind climate: % by sector, then per mille by each bin's upper edge. */
  function cellTab(cell, frequency) {
    const { region, axes } = cell.grid;
    const sectors = Cells.rows(frequency, axes.speed_bin.length);
    const totals = sectors.map(Cells.sum);
    const line = (first, values) =>
      first.padStart(8) + values.map((v) => v.toFixed(3).padStart(9)).join("");
    const perMille = (bin) => sectors.map((shares, i) => (1000 * shares[bin]) / (totals[i] || 1));
    return [
      [`${region.ascii_title}, release ${region.release}.`, ...notes(cell.grid)]
        .join(" ")
        .replace(/[^ -~]/g, "?"),
      `${cell.lat.toFixed(6)} ${east(cell.lon).toFixed(6)} ${cell.height.toFixed(2)}`,
      `${sectors.length} 1.00 0.00`,
      line(
        "",
        totals.map((total) => (100 * total) / Cells.sum(totals)),
      ),
      ...axes.speed_bin.map((low, bin) => line((low + 1).toFixed(1), perMille(bin))),
      "",
    ].join("\r\n");
  }

  function seriesCsv(cell, { times, speed, direction }) {
    const about = ["Speeds (m/s) are scaled to the long-term mean.", ...notes(cell.grid)].join(" ");
    const rows = times.map((time, i) => [`${time}Z`, speed[i], direction[i], i ? "" : about]);
    return csv([["time", "speed", "direction", "notes"], ...rows]);
  }

  /** For grids whose tiles are not published as files. */
  function tileCsv({ grid, height, values }) {
    const names = Object.keys(grid.variables).filter((name) => name in values);
    const caveats = notes(grid).join(" ");
    const row = (i) => [
      degrees(values.lat[i]),
      east(values.lon[i]),
      height,
      ...names.map((n) => stored(values[n][i])),
    ];
    const rows = [...values.lat.keys()].filter((i) => !Number.isNaN(values.mean_speed[i])).map(row);
    return csv([
      ["lat", "lon", "height", ...names, "notes"],
      ...rows.map((one) => [...one, caveats]),
    ]);
  }

  function link(region, path, label, id = "") {
    const href = region.base + path.split("/").map(encodeURIComponent).join("/");
    // A tiled KML is of no use without the files beside it, so its address is what counts.
    const attributes = path.endsWith(".kml") ? {} : { download: "" };
    return html("a", { class: "button", href, ...attributes, ...(id && { id }) }, label);
  }

  function forCell(cell, figures, onFault) {
    const { grid, tile } = cell;
    const button = (id, ending, make) => {
      const click = async () => save(stem(cell) + ending, await make());
      return html("button", { id, click: () => click().catch(onFault) }, say(id));
    };
    const table = async () => (grid.variables.frequency ? Cells.read(cell, "table") : {});
    const published = !grid.region.copied && Cells.level(grid, cell.height).csv;
    return [
      button("this_cell", ".csv", async () => cellCsv(cell, { ...figures, ...(await table()) })),
      grid.variables.frequency &&
        button("this_cell_tab", ".tab", async () => cellTab(cell, (await table()).frequency)),
      figures.series && button("this_series", "_series.csv", () => seriesCsv(cell, figures.series)),
      published
        ? link(grid.region, `${published}/${tile.name}.csv`, say("this_tile"), "this_tile")
        : button("this_tile", "_tile.csv", () => tileCsv(cell)),
    ];
  }

  function forGrid(grid, height, layer) {
    const level = Cells.level(grid, height);
    if (grid.region.copied || !level) return [];
    const files = { geotiff: level.geotiff[layer], ...level.files, ...grid.region.files };
    return Object.entries(files)
      .filter(([, path]) => path)
      .map(([kind, path]) => link(grid.region, path, say(`file_${kind}`)));
  }

  return { saveCsv, link, forCell, forGrid };
})();
