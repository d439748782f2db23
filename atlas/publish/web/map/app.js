// The state of the page, and what each of the visitor's actions does to it.
"use strict";

(async () => {
  const { byId, fill } = Dom;
  const { say } = Words;
  const { map } = View;
  const CLICK_REACH_PIXELS = 14;
  const LEAST_OUTLINE_PIXELS = 24;
  /** `place` is what the visitor chose, and `cell` what was found there. */
  const state = { grids: [], grid: null, layer: null, height: null, place: null, cell: null };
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
      (one) => !grids.includes(one) && (grid.name === null || one.region !== grid.region),
    );
    View.values.show({
      grids,
      layer,
      height,
      scale,
      decimals: grid.region.layers[layer].decimals,
      onFault,
    });
    Panel.legend(state, scale, grids, lacking);
    Controls.show(state);
    showOutlines();
  }

  async function figuresAt(place, reachKm) {
    const cell = place && (await Cells.find(topFirst(), state.height, place, reachKm));
    if (!cell) return {};
    const parts = await Promise.all(["values", "charts"].map((kind) => Cells.read(cell, kind)));
    return { cell, figures: Object.assign({}, ...parts) };
  }

  /** Show the cell at a place, or with none, the welcome. Gives the cell. */
  async function select(place, reachKm) {
    const request = ++latestRequest;
    state.place = place;
    byId("panel").ariaBusy = "true";
    const {
      cell = null,
      figures,
      error,
    } = await figuresAt(place, reachKm).catch((error) => ({ error }));
    if (request !== latestRequest) return null;
    if (error) onFault(error);
    else if (place && !cell) tell(say("outside", { place: Words.place(place) }));
    Object.assign(state, { cell, place: cell || error ? place : null });
    if (cell) Panel.cell(cell, figures, state, { close, onFault });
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
    return select(state.place);
  }

  function openGrid(grid) {
    View.fit([grid]);
    const stays = state.place && map.getBounds().contains([state.place.lat, state.place.lon]);
    change({ grid, place: stays ? state.place : null });
  }

  async function search(event) {
    event.preventDefault();
    const place = Place.parse(byId("coordinates").value);
    const turned = place && { lat: place.lon, lon: place.lat };
    const swapped = () => tell(say("swapped", { example: Place.typed(turned, 6) }));
    if (place && Math.abs(place.lat) <= 90) await goTo(place);
    else if (place && Math.abs(turned.lat) <= 90) swapped();
    else tell(say("bad_coordinates", { example: Controls.example(state) }));
  }

  /** The value under the pointer, where the tiles are loaded anyway. */
  async function readOut({ latlng: { lat, lng: lon } }) {
    const near = !topFirst().some((grid) => Paint.isFar(grid, Math.round(map.getZoom())));
    const cell =
      near && (await Cells.find(topFirst(), state.height, { lat, lon }, 0).catch(() => null));
    const { unit, decimals } = state.grid.region.layers[state.layer];
    const value = cell?.values?.[state.layer]?.[cell.index];
    const shown = Number.isFinite(value) && `${Words.number(value, decimals)} ${Words.unit(unit)}`;
    fill("readout", shown && Dom.html("b", {}, shown), Words.place({ lat, lon }, 3));
  }

  const fitAll = () => View.fit(state.grids);

  function followAddress() {
    const { area, layer, height, view, place, language } = Address.read();
    const grid = state.grids.find((one) => one.key === area) ?? state.grids[0];
    Words.language = language ?? Words.language;
    if (view) map.setView(view.slice(0, 2), view[2], { animate: false });
    else View.fit(area ? [grid] : state.grids);
    return change({ grid, layer, height, place });
  }

  function listen() {
    const on = (id, event, action) => byId(id).addEventListener(event, action);
    on("area", "change", ({ target }) => openGrid(state.grids[target.selectedIndex]));
    on("layer", "change", ({ target }) => change({ layer: target.value }));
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
  // The controls take their room first, so that the view is fitted to what is left.
  Controls.settle(Object.assign(state, { grid: state.grids[0] }));
  Controls.show(state);
  map.invalidateSize();
  const shown = followAddress();
  listen();
  await shown;
  const failed = SITE.regions.find((_, number) => !regions[number].value);
  if (failed) tell(say("region_failed", { url: failed.base }));
})();
