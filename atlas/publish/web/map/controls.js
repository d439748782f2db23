// What the visitor can choose, and the header and form that offer it.
"use strict";

const Controls = (() => {
  const { html, byId, fill } = Dom;
  const { say, pick } = Words;

  const coarseness = (grid) => grid.cell_size ?? Infinity;
  /** Among equals, the first of the list stays first. */
  const finestFirst = (grids) => [...grids].sort((a, b) => coarseness(a) - coarseness(b) || 0);

  /** The grids on the map, lowest first. A finer one lies on top, and among equals the chosen. */
  const shownGrids = ({ grids, grid, coarse }) =>
    finestFirst([grid, ...grids.filter((one) => one !== grid).reverse()])
      .filter((one) => !coarse || one.name === null)
      .reverse();

  const scaleOf = (grid, { height, layer }) => Cells.level(grid, height)?.scales[layer];
  const layersOf = (grid, height) => [
    ...Object.keys(Cells.level(grid, height)?.scales ?? {}),
    ...(grid.region.potential ? [Potential.LAYER] : []),
  ];
  const levelsOf = (grid) => grid.levels.filter((level) => level.cells);

  /** The finest grid that has the height and the layer, where given; failing that, the finest. */
  function finestWith(grids, height, layer) {
    const fits = (level) => (!height || level.height === height) && (!layer || layer in level.scales);
    const all = finestFirst(grids);
    return all.find((grid) => levelsOf(grid).some(fits)) ?? all[0];
  }

  function nearestHeight(grid, wanted) {
    const heights = levelsOf(grid).map((level) => level.height);
    return heights.sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted))[0];
  }

  /** Keep the height and the layer, or as near as the chosen grid has them. */
  function settle(state) {
    state.height = nearestHeight(state.grid, state.height ?? state.grid.main_height);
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
      layersOf(grid, height).map((name) => [name, name === Potential.LAYER ? say("potential_layer") : pick(region.layers[name].label)]),
      layer,
    );
    offer(
      "height",
      levelsOf(grid).map((level) => [level.height, Words.height(level)]),
      height,
    );
    byId("height").disabled = layer === Potential.LAYER;
    byId("area-field").hidden = grids.length < 2;
    byId("coordinates").placeholder = example(state);
    // Catalogues of older releases do not say, and all have one.
    byId("report").hidden = region.has_report === false;
    byId("report").href = `${region.base}report.html#lang=${Words.language}`;
    const other = region !== grids[0].region && `${region.title} · `;
    fill("subtitle", other, pick(["Wind resource map", "風況マップ"]), region.period && ` · ${region.period}`);
  }

  return { finestFirst, finestWith, shownGrids, scaleOf, levelsOf, nearestHeight, settle, example, translate, show };
})();
