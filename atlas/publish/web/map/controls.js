// What the visitor can choose, and the header and form that offer it.
"use strict";

const Controls = (() => {
  const { html, byId, fill } = Dom;
  const { say, pick } = Words;

  /** The grids on the map, lowest first: every region's, and above them the chosen one. */
  const shownGrids = ({ grids, grid }) => [
    ...grids.filter((one) => one.name === null && one !== grid),
    grid,
  ];

  const scaleOf = (grid, { height, layer }) => Cells.level(grid, height)?.scales[layer];
  const layersOf = (grid, height) => Object.keys(Cells.level(grid, height)?.scales ?? {});
  const levelsOf = (grid) => grid.levels.filter((level) => level.cells);

  /** Keep the height and the layer, or as near as the chosen grid has them. */
  function settle(state) {
    const wanted = state.height ?? state.grid.main_height;
    const heights = levelsOf(state.grid).map((level) => level.height);
    state.height = heights.sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted))[0];
    if (!layersOf(state.grid, state.height).includes(state.layer)) state.layer = "mean_speed";
  }

  function offer(id, options, chosen) {
    fill(
      id,
      options.map(([value, label]) => html("option", { value }, label)),
    );
    byId(id).value = chosen;
  }

  const example = ({ grid }) => Place.typed(levelsOf(grid)[0].windiest, 3);

  function translate() {
    document.documentElement.lang = Words.language;
    for (const one of document.querySelectorAll("[data-text]"))
      one.textContent = say(one.dataset.text);
    for (const one of document.querySelectorAll("[data-label]"))
      one.title = one.ariaLabel = say(one.dataset.label);
    byId("map").ariaLabel = say("map_keys");
    Object.assign(byId("language"), {
      textContent: pick(["日本語", "English"]),
      lang: pick(["ja", "en"]),
    });
  }

  function show(state) {
    const { grids, grid, height, layer } = state;
    const { region } = grid;
    translate();
    offer(
      "area",
      grids.map((one) => [one.key, Words.gridName(one)]),
      grid.key,
    );
    offer(
      "layer",
      layersOf(grid, height).map((name) => [name, pick(region.layers[name].label)]),
      layer,
    );
    offer(
      "height",
      levelsOf(grid).map((level) => [level.height, Words.height(level)]),
      height,
    );
    byId("area-field").hidden = grids.length < 2;
    byId("coordinates").placeholder = example(state);
    byId("report").href = `${region.base}report.html#lang=${Words.language}`;
    const other = region !== grids[0].region && `${region.title} · `;
    fill("subtitle", other, pick(["Wind resource map", "風況マップ"]), ` · ${region.period}`);
  }

  return { shownGrids, scaleOf, levelsOf, settle, example, translate, show };
})();
