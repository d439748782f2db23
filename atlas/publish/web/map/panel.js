// The panel beside the map, and the legend below it.
"use strict";

const Panel = (() => {
  const { html, table, byId, fill } = Dom;
  const { say, number, pick } = Words;
  const HEADLINES = [
    "mean_speed",
    "aep",
    "aep_p90",
    "risk_std_percent",
    "power_density",
    "prevailing_direction",
  ];
  /** Figures that are not layers: [name, unit, decimals]. */
  const EXTRAS = [
    ["prevailing_direction", "", 0],
    ["aep_gross", "MWh/year", 0],
    ["above_cut_out_percent", "%", 2],
    ["calm_percent", "%", 2],
    ["air_density", "kg/m³", 3],
    ["long_term_factor", "", 3],
  ];

  const section = (key, ...content) =>
    html("section", { id: key }, html("h3", {}, say(key)), content);
  const items = (texts) =>
    html(
      "ul",
      {},
      texts.map((text) => html("li", {}, text)),
    );

  /** Those of the first grid's region, and the warnings of all, each named if they are several. */
  function caveats(...grids) {
    const named = (grid) => grid.warnings.map((text) => (grids.length > 1 ? `${grid.name}: ${text}` : text));
    const own = [...grids[0].region.caveats.map(pick), ...grids.flatMap(named)];
    return own.length > 0 && section("caveats", items(own));
  }

  function footer({ region }) {
    const made = [
      say("release", { id: region.release }),
      region.created,
      say("made_with", region),
    ].join(" · ");
    return html(
      "footer",
      {},
      [say("model_note"), region.credit, made].map((text) => text && html("p", {}, text)),
    );
  }

  function downloads(...groups) {
    const rows = groups
      .filter((group) => group.length)
      .map((group) => html("div", { class: "files" }, group));
    return rows.length > 0 && section("downloads", rows);
  }

  function cellSize({ scattered, lone, cell_metres: sides }) {
    if (scattered || lone) return null;
    const [unit, size] = sides[1] >= 2000 ? ["km", 1000] : ["m", 1];
    const texts = new Set(
      sides.map((side) => number(+(side / size).toPrecision(2), side < 1e4 && size > 1 ? 1 : 0)),
    );
    return `${[...texts].join(" × ")} ${unit}`;
  }

  function welcome(grid, { height, layer }, select) {
    const { region } = grid;
    const level = Cells.level(grid, height);
    const facts = [
      [say("period"), region.period],
      [say("cells"), level && number(level.cells, 0)],
      [say("cell_size"), cellSize(grid)],
      [say("height"), Controls.levelsOf(grid).map(Words.height).join(", ")],
      [say("measured_count"), region.climates?.length],
      [say("turbine"), region.energy?.turbine],
    ];
    fill(
      "panel",
      html("h2", {}, say("welcome")),
      html("p", { class: "lead" }, say("welcome_text")),
      level &&
        html(
          "button",
          { id: "windiest", class: "primary", click: () => select(level.windiest) },
          say("windiest"),
        ),
      caveats(...(grid.name === null ? region.grids : [grid])),
      section(
        "about",
        table(
          null,
          facts.filter(([, value]) => value),
        ),
      ),
      downloads(Downloads.forGrid(grid, height, layer)),
      footer(grid),
    );
  }

  /** Every single figure of a cell, as {name, label, value, unit}. */
  function singles({ region }, figures) {
    const layers = Object.entries(region.layers).map(([name, l]) => [
      name,
      l.unit,
      l.decimals,
      pick(l.label),
    ]);
    return [...layers, ...EXTRAS]
      .filter(([name]) => name in figures)
      .map(([name, unit, decimals, label = say(name)]) => {
        const [value] = figures[name];
        const text =
          name === "prevailing_direction" ? Words.direction(value) : number(value, decimals);
        return { name, label, text, unit: Number.isFinite(value) ? Words.unit(unit) : "" };
      });
  }

  const shown = ({ name, text, unit }) => [
    html("b", { "data-variable": name }, text),
    " ",
    unit || "\u00a0",
  ];

  const closer = (close) =>
    html("button", { id: "close", "aria-label": say("close"), title: say("close"), click: close }, "×");

  function climate(one, close) {
    const about = [say("measured_climate"), Words.place(one), one.description];
    fill(
      "panel",
      closer(close),
      html("h2", { id: "place" }, one.name),
      html("p", { class: "note" }, about.filter(Boolean).join(" · ")),
      html("div", { class: "charts" }, Climates.roses(one)),
      Climates.notes(one).map((text) => html("p", { class: "note" }, text)),
      downloads(Climates.downloads(one)),
      footer(one),
    );
    fill("announcement", one.name);
  }

  function potential(grid, found, { choose, close }) {
    const { title, note, headlines, tables, links } = Potential.content(grid.region, found, choose);
    fill(
      "panel",
      found.area && closer(close),
      html("h2", { id: "place" }, title),
      html("p", { class: "note" }, note.filter(Boolean).join(" ")),
      headlines,
      caveats({ region: grid.region, warnings: grid.region.potential.warnings }),
      tables.map(([key, rows]) => section(key, rows)),
      downloads(links),
      footer(grid),
    );
    fill("announcement", title);
  }

  function potentialLegend({ potential: { scale } }) {
    const title = html("h2", {}, say("available_land"), " ", html("span", {}, "%"));
    fill("legend", html("div", {}, title, html("p", { class: "note" }, say("about_potential"))), steps(scale));
  }

  /** `other` is [the key of a label, an action], if another grid covers the place. */
  function cell(found, figures, { layer, place }, { close, onFault, other }) {
    const { grid, height } = found;
    const all = singles(grid, figures);
    const headlines = HEADLINES.flatMap((name) => all.filter((one) => one.name === name)).slice(
      0,
      4,
    );
    const rest = all.filter((one) => !headlines.includes(one));
    const origin = Cells.level(grid, height).origin;
    const years = figures.annual_mean_speed ?? [];
    const known = years.filter(Number.isFinite).length;
    const where = [
      say("above_ground", { height }),
      origin !== "source" && say(origin),
      known < years.length && say("some_years", { known, all: years.length }),
      grid.name === null && Words.gridName(grid),
    ];
    const opened = [...byId("panel").querySelectorAll("figure:has([open])")].map((one) => one.id);
    fill(
      "panel",
      closer(close),
      html("h2", { id: "place" }, Words.place(found)),
      html("p", { class: "note" }, where.filter(Boolean).join(" · ")),
      html(
        "p",
        { id: "grid" },
        html("b", {}, Words.gridKind(grid)),
        other && html("button", { id: other[0], click: other[1] }, say(other[0])),
      ),
      found.km &&
        html(
          "p",
          { id: "nearest" },
          say("nearest", { km: number(found.km, 1), place: Words.place(place) }),
        ),
      html(
        "dl",
        {},
        headlines.map((one) =>
          html("div", {}, html("dt", {}, one.label), html("dd", {}, shown(one))),
        ),
      ),
      caveats(grid),
      html("div", { class: "charts" }, Figures.all(grid, figures)),
      Figures.energy(grid, height, figures),
      downloads(Downloads.forCell(found, figures, onFault), Downloads.forGrid(grid, height, layer)),
      section(
        "more",
        table(
          null,
          rest.map((one) => [one.label, shown(one)]),
        ),
      ),
      footer(grid),
    );
    for (const id of opened) byId(id)?.querySelector("details").setAttribute("open", "");
    fill("announcement", `${Words.place(found)}: ${all[0].label} ${all[0].text} ${all[0].unit}`);
  }

  function steps({ colours, labels, break_labels: edges }) {
    const step = (colour, i) =>
      html(
        "li",
        { title: labels[i], style: { borderTopColor: colour } },
        html("span", { class: edges.length ? "unseen" : "kind" }, labels[i]),
        html("span", { class: "edge", "aria-hidden": "true" }, edges[i]),
      );
    return html("ol", { class: edges.join("").length > 30 ? "crowded" : "" }, colours.map(step));
  }

  /** `painted` and `lacking` are the shown grids that have this layer at this height, and not. */
  function legend({ grid, layer: name, height }, scale, painted, lacking) {
    const { label, unit } = grid.region.layers[name];
    const bases = new Set(
      painted.map(({ region }) => `${region.period} ${region.energy?.turbine}`),
    );
    const about = `about_${name}` in SITE.texts && say(`about_${name}`);
    fill(
      "legend",
      html(
        "div",
        {},
        html(
          "h2",
          {},
          pick(label),
          " ",
          html("span", {}, unit && `${Words.unit(unit)} · `, name.startsWith("best_") ? say("own_hubs") : say("above_ground", { height })),
        ),
        html("p", { class: "note" }, about),
        bases.size > 1 && html("p", { id: "unlike" }, say("unlike")),
        lacking.length > 0 &&
          html(
            "p",
            { id: "lacking" },
            say("no_layer", { names: lacking.map(Words.gridName).join(", ") }),
          ),
      ),
      scale && steps(scale),
    );
  }

  return { welcome, climate, cell, potential, legend, potentialLegend };
})();
