// The state of the page, and what each of the visitor's actions does to it.
"use strict";

(async () => {
  const { byId, fill } = Dom;
  const { say } = Words;
  const { map } = View;
  const CLICK_REACH_PIXELS = 14;
  const LEAST_OUTLINE_PIXELS = 24;
  /**
   * `place` is what the visitor chose, and `cell` what was found there; or `climate` is a measured
   * one. `coarse` hides the terrain grids, to show the atlas's own cells beneath them.
   */
  const state = { grids: [], grid: null, layer: null, height: null, coarse: false };
  let climates = [];
  let latestRequest = 0;

  const tell = (text) => fill("message", text);
  const topFirst = () => Controls.shownGrids(state).reverse();

  function onFault(error) {
    tell(say(error instanceof Data.Fault ? error.message : "load_failed"));
    if (!(error instanceof Data.Fault)) console.error(error);
  }

  function showOutlines() {
    const pixels = ({ box }) => map.project([0, box[2]]).x - map.project([0, box[0]]).x;
    const wide = (grid) => pixels(grid) > LEAST_OUTLINE_PIXELS;
    View.outline(
      state.grids.filter((grid) => grid.name !== null && grid !== state.grid && wide(grid)),
      openGrid,
    );
    View.mark(state.cell);
  }

  /** All grids take the chosen one's scale, so that one legend is true of the whole map. */
  function showLayer() {
    const { grid, layer, height } = state;
    const [scale, all] = [Controls.scaleOf(grid, state), Controls.shownGrids(state)];
    const grids = all.filter((one) => Controls.scaleOf(one, state));
    const lacking = all.filter(
      (one) => !grids.includes(one) && one.name === null && (grid.name === null || one.region !== grid.region),
    );
    View.values.show({
      grids,
      layer,
      height,
      scale,
      decimals: grid.region.layers[layer]?.decimals,
      onFault,
    });
    View.shade(grids);
    if (layer === Potential.LAYER) Panel.potentialLegend(grid.region);
    else {
      Panel.legend(state, scale, grids, lacking);
      Potential.clear();
    }
    Controls.show(state);
    showOutlines();
  }

  async function figuresAt(place, reachKm) {
    const cell = place && (await Cells.find(topFirst(), state.height, place, reachKm));
    if (!cell) return {};
    const reads = ["values", "charts"].map((kind) => Cells.read(cell, kind));
    const parts = await Promise.all([...reads, Cells.series(cell)]);
    return { cell, figures: Object.assign({}, ...parts), other: await otherGrid(cell, place) };
  }

  /** The way from a terrain cell to the atlas's own, or from that to the finest at any height. */
  async function otherGrid({ grid, height }, place) {
    const wanted = grid.region.grids.filter((one) => (one.name === null) !== (grid.name === null));
    for (const other of Controls.finestFirst(wanted)) {
      const coarse = other.name === null;
      if (await Cells.find([other], Controls.nearestHeight(other, height), place)) {
        return [coarse ? "to_coarse" : "to_finest", () => change({ grid: other, coarse })];
      }
    }
    return null;
  }

  function showClimate(climate) {
    latestRequest++;
    Object.assign(state, { climate, place: null, cell: null });
    tell("");
    Panel.climate(climate, close);
    byId("panel").ariaBusy = "false";
    byId("to-panel").hidden = false;
    View.mark(null);
    Address.write(state, map);
  }

  /** Show a study's area: the one at a place, or that `chosen` from the list, or else all. */
  async function showStudy(place, chosen) {
    const [request, { grid }] = [++latestRequest, state];
    byId("panel").ariaBusy = "true";
    const found = await Potential.at(grid.region, place).catch(onFault);
    if (request !== latestRequest) return;
    byId("panel").ariaBusy = "false";
    if (!found) return;
    found.area = chosen ?? found.area;
    Object.assign(state, { place: found.area ? place : null, cell: null, climate: null });
    Potential.draw(grid.region, found);
    Panel.potential(grid, found, { choose: (area) => showStudy(null, area), close });
    byId("to-panel").hidden = !found.area;
    View.mark(null);
    Address.write(state, map);
  }

  /** Show the cell at a place, or with none, the welcome. Gives the cell. */
  async function select(place, reachKm) {
    if (state.layer === Potential.LAYER) return showStudy(place);
    const request = ++latestRequest;
    Object.assign(state, { place, climate: null });
    byId("panel").ariaBusy = "true";
    const {
      cell = null,
      figures,
      other,
      error,
    } = await figuresAt(place, reachKm).catch((error) => ({ error }));
    if (request !== latestRequest) return null;
    if (error) onFault(error);
    else if (place && !cell) tell(say("outside", { place: Words.place(place) }));
    Object.assign(state, { cell, place: cell || error ? place : null });
    if (cell) Panel.cell(cell, figures, state, { close, onFault, other });
    else Panel.welcome(state.grid, state, (best) => goTo(best).then(() => byId("panel").focus()));
    byId("panel").ariaBusy = "false";
    byId("to-panel").hidden = !cell;
    View.mark(cell);
    Address.write(state, map);
    return cell;
  }

  function close() {
    select(null);
    byId("map").focus();
  }

  async function goTo(place) {
    tell("");
    const cell = await select(place);
    if (cell) View.reveal(cell);
  }

  function pickOnMap({ lat, lng }) {
    tell("");
    select(
      { lat, lon: lng },
      (CLICK_REACH_PIXELS * Paint.metresPerPixel(lat, map.getZoom())) / 1000,
    );
  }

  function change(changes) {
    Controls.settle(Object.assign(state, changes));
    tell("");
    showLayer();
    return state.climate ? showClimate(state.climate) : select(state.place);
  }

  function chooseLayer(layer) {
    if (layer === Potential.LAYER) View.fit([state.grid.region.potential]);
    change({ layer, climate: layer === Potential.LAYER ? null : state.climate });
  }

  function openGrid(grid) {
    View.fit([grid]);
    const stays = state.place && map.getBounds().contains([state.place.lat, state.place.lon]);
    change({ grid, coarse: false, place: stays ? state.place : null });
  }

  async function search(event) {
    event.preventDefault();
    const place = Place.parse(byId("coordinates").value);
    const turned = place && { lat: place.lon, lon: place.lat };
    const swapped = () => tell(say("swapped", { example: Place.typed(turned, 6) }));
    const climate = Climates.find(climates, byId("coordinates").value);
    if (climate && !place) {
      map.panTo([climate.lat, Place.near(climate.lon, map.getCenter().lng)], { animate: false });
      showClimate(climate);
    } else if (place && Math.abs(place.lat) <= 90) await goTo(place);
    else if (place && Math.abs(turned.lat) <= 90) swapped();
    else tell(say("bad_coordinates", { example: Controls.example(state) }));
  }

  /** The value under the pointer, where the tiles are loaded anyway. */
  async function readOut({ latlng: { lat, lng: lon } }) {
    if (state.layer === Potential.LAYER) return fill("readout", Words.place({ lat, lon }, 3));
    const near = !topFirst().some((grid) => Paint.isFar(grid, Math.round(map.getZoom())));
    const cell =
      near && (await Cells.find(topFirst(), state.height, { lat, lon }, 0).catch(() => null));
    const { unit, decimals } = state.grid.region.layers[state.layer];
    const value = cell?.values?.[state.layer]?.[cell.index];
    const shown = Number.isFinite(value) && `${Words.number(value, decimals)} ${Words.unit(unit)}`;
    fill("readout", shown && Dom.html("b", {}, shown), Words.place({ lat, lon }, 3));
  }

  /** A terrain area's scale is too narrow for the whole region, so the atlas's takes over. */
  function fitAll() {
    View.fit(state.grids);
    const grid = state.grid.region.grids[0];
    if (grid.name === null && grid !== state.grid) change({ grid });
  }

  function followAddress() {
    const { area, layer, height, view, place, language, coarse, mast } = Address.read();
    // The page writes a view into every address, and no area for the first region's own grid.
    const [own] = state.grids;
    const first = view || coarse ? own : Controls.finestWith(own.region.grids, height, layer);
    const grid = state.grids.find((one) => one.key === area) ?? first;
    Words.language = language ?? Words.language;
    if (view) map.setView(view.slice(0, 2), view[2], { animate: false });
    else if (layer === Potential.LAYER && grid.region.potential) View.fit([grid.region.potential]);
    else View.fit(area || (grid.name !== null && !place) ? [grid] : state.grids);
    const climate = climates.find((one) => one.name === mast);
    return change({ grid, layer, height, place, climate, coarse: coarse && grid.name === null });
  }

  function listen() {
    const on = (id, event, action) => byId(id).addEventListener(event, action);
    on("area", "change", ({ target }) => openGrid(state.grids[target.selectedIndex]));
    on("layer", "change", ({ target }) => chooseLayer(target.value));
    on("height", "change", ({ target }) => change({ height: +target.value }));
    on("search", "submit", search);
    on("language", "click", () => {
      Words.language = Words.pick(["ja", "en"]);
      change({});
    });
    on(
      "map",
      "keydown",
      ({ key, target }) => key === "Enter" && target.id === "map" && pickOnMap(map.getCenter()),
    );
    for (const id of ["skip", "to-panel"]) {
      on(id, "click", () => {
        byId("panel").focus();
        byId("panel").scrollIntoView();
      });
    }
    map.on("click", ({ latlng }) => pickOnMap(latlng));
    map.on("mousemove", readOut).on("mouseout", () => fill("readout"));
    map.on("moveend", () => Address.write(state, map)).on("zoomend", showOutlines);
    addEventListener("hashchange", followAddress);
  }

  const preferred = navigator.language.startsWith("ja") ? "ja" : "en";
  Words.language =
    Address.read().language ?? (SITE.language === "auto" ? preferred : SITE.language);
  View.addButtons(fitAll);
  Controls.translate();
  if (!window.DecompressionStream) return tell(say("old_browser"));

  const regions = await Promise.allSettled(
    SITE.regions.map((one) => Data.region(one, SITE.version)),
  );
  if (!regions[0].value) return onFault(regions[0].reason);
  regions.forEach(({ value: region }, number) => {
    for (const grid of region?.grids ?? []) {
      grid.key = [number && `region-${number}`, grid.name].filter(Boolean).join("/");
      state.grids.push(grid);
    }
  });
  climates = Climates.of(regions.flatMap(({ value }) => value ?? []));
  if (climates.length) byId("search-label").dataset.text = "coordinates_or_name";
  // The controls take their room first, so that the view is fitted to what is left.
  Controls.settle(Object.assign(state, { grid: state.grids[0] }));
  Controls.show(state);
  map.invalidateSize();
  const shown = followAddress();
  listen();
  Climates.addPins(map, climates, showClimate);
  View.addOutlines(regions[0].value).catch(onFault);
  await shown;
  const failed = SITE.regions.find((_, number) => !regions[number].value);
  if (failed) tell(say("region_failed", { url: failed.base }));
})();
