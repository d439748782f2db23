// Paint a layer's values on the map: from an overview when far, cell by cell when near.
"use strict";

const Paint = (() => {
  const SIDE = 256;
  // Canvas pixels to a CSS pixel. Browsers garble text that they shrink by more than half.
  const SHARPNESS = devicePixelRatio >= 1.5 ? 2 : 1.25;
  // A cell's width from which it is painted alone, gets edges, and gets its value written in it.
  const [NEAR_PIXELS, EDGE_PIXELS, TEXT_PIXELS] = [8, 30, 56];
  const SITE_RADIUS = 7;
  const MARGIN = SITE_RADIUS + 1;
  const EQUATOR_METRES = 40075017;

  /** Gives a value's class, judged at the precision of the store as in the other products. */
  function classifier(scale) {
    const breaks = scale.breaks.map(Math.fround);
    return (value) => breaks.findLastIndex((edge) => value >= edge) + 1;
  }

  const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

  function metresPerPixel(lat, zoom) {
    return (EQUATOR_METRES * Math.cos((lat * Math.PI) / 180)) / (SIDE * 2 ** zoom);
  }

  const cellPixels = (grid, zoom) =>
    grid.cell_metres[0] / metresPerPixel((grid.box[1] + grid.box[3]) / 2, zoom);
  const isFar = (grid, zoom) => Boolean(grid.overview) && cellPixels(grid, zoom) < NEAR_PIXELS;

  async function overviewPicture(grid, { layer, height, scale }) {
    const { step, floors } = await Data.fields(grid, height, "overview", layer);
    const [rows, columns] = grid.overview.shape;
    const classOf = classifier(scale);
    const palette = Array.from(floors).flatMap((floor) => [
      ...channels(scale.colours[classOf(floor)]),
      255,
    ]);
    const colours = new Uint32Array(Uint8Array.from(palette).buffer);
    const image = new ImageData(columns, rows);
    const pixels = new Uint32Array(image.data.buffer);
    for (let i = 0; i < pixels.length; i++) if (step[i] >= 0) pixels[i] = colours[step[i]];
    const canvas = Dom.html("canvas", { width: columns, height: rows });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  /** One square of the screen's map, and the way from degrees to its pixels. */
  function frameOf({ x, y, z }) {
    const count = 2 ** z;
    const lon = (pixel) => ((x + pixel / SIDE) / count - 0.5) * 360;
    const lat = (pixel) =>
      (Math.atan(Math.sinh(Math.PI * (1 - (2 * (y + pixel / SIDE)) / count))) * 180) / Math.PI;
    const [before, after] = [-MARGIN, SIDE + MARGIN];
    return {
      zoom: z,
      box: [lon(before), lat(after), lon(after), lat(before)],
      x: (degrees) => (Place.x(degrees) * count - x) * SIDE,
      y: (degrees) => (Place.y(degrees) * count - y) * SIDE,
    };
  }

  /** The whole turns of longitude with which a box falls into the frame. */
  function turnsInto(frame, [west, south, east, north]) {
    if (south > frame.box[3] || north < frame.box[1]) return [];
    return [-360, 0, 360].filter((t) => west + t <= frame.box[2] && east + t >= frame.box[0]);
  }

  async function paintOverview(context, frame, grid, view) {
    const [west, south, east, north] = grid.overview.box;
    for (const turn of turnsInto(frame, grid.overview.box)) {
      if (!view.pictures.has(grid)) view.pictures.set(grid, overviewPicture(grid, view));
      const picture = await view.pictures.get(grid);
      const [left, top] = [frame.x(west + turn), frame.y(north)];
      const [width, height] = [frame.x(east + turn) - left, frame.y(south) - top];
      context.imageSmoothingEnabled = width < picture.width;
      context.drawImage(picture, left, top, width, height);
    }
  }

  /** The cells that have a value and show in the frame, in its pixels. */
  function* cellsIn(frame, { box }, values, layer) {
    const beyond = (ring, axis) =>
      ring.every((point) => point[axis] < -MARGIN) ||
      ring.every((point) => point[axis] > SIDE + MARGIN);
    for (const turn of turnsInto(frame, box)) {
      for (const [index, value] of values[layer].entries()) {
        if (Number.isNaN(value)) continue;
        const shift = Place.turn(values.lon[index], (box[0] + box[2]) / 2 + turn);
        const pixel = ([lat, lon]) => [frame.x(lon + shift), frame.y(lat)];
        const ring = Cells.corners(values, index).map(pixel);
        if (beyond(ring, 0) || beyond(ring, 1)) continue;
        yield { value, ring, centre: pixel([values.lat[index], values.lon[index]]) };
      }
    }
  }

  function traceRing(path, { ring }) {
    path.moveTo(...ring[3]);
    for (const point of ring) path.lineTo(...point);
  }

  function traceDot(path, { centre: [x, y] }) {
    path.moveTo(x + SITE_RADIUS, y);
    path.arc(x, y, SITE_RADIUS, 0, 2 * Math.PI);
  }

  function writeValues(context, cells, colourOf, decimals) {
    Object.assign(context, {
      font: "14px sans-serif",
      textAlign: "center",
      textBaseline: "middle",
    });
    for (const { value, centre } of cells) {
      const [red, green, blue] = channels(colourOf(value));
      context.fillStyle = 0.3 * red + 0.59 * green + 0.11 * blue > 120 ? "#000" : "#fff";
      context.fillText(Words.number(value, decimals), ...centre);
    }
  }

  async function paintCells(context, frame, grid, { layer, height, scale, decimals }) {
    const tiles = Cells.tilesIn(grid, height, frame.box);
    const loaded = await Promise.all(tiles.map((t) => Data.fields(grid, height, "values", t.name)));
    const cells = tiles.flatMap((tile, number) => [...cellsIn(frame, tile, loaded[number], layer)]);
    const [paths, classOf] = [scale.colours.map(() => new Path2D()), classifier(scale)];
    const pixels = cellPixels(grid, frame.zoom);
    const trace = grid.scattered && pixels < 2 * SITE_RADIUS ? traceDot : traceRing;
    for (const cell of cells) trace(paths[classOf(cell.value)], cell);
    context.lineWidth = 0.8;
    paths.forEach((path, number) => {
      context.fillStyle = scale.colours[number];
      // An edge of the cell's own colour closes the seams that smoothing leaves.
      context.strokeStyle = grid.scattered ? "#1c2733" : scale.colours[number];
      context.fill(path);
      context.stroke(path);
    });
    context.strokeStyle = "rgb(255 255 255 / 22%)";
    if (pixels >= EDGE_PIXELS) for (const path of paths) context.stroke(path);
    if (pixels >= TEXT_PIXELS)
      writeValues(context, cells, (v) => scale.colours[classOf(v)], decimals);
  }

  const Layer = L.GridLayer.extend({
    /** view: {grids (lowest first), layer, height, scale, decimals, onFault} */
    show(view) {
      this.view = { ...view, pictures: new Map() };
      // Leaflet's own redraw asks for tiles at a fractional zoom.
      const map = this._map;
      this.remove().addTo(map);
    },

    createTile(coords, done) {
      const canvas = Dom.html("canvas", { width: SIDE * SHARPNESS, height: SIDE * SHARPNESS });
      const [context, frame, view] = [canvas.getContext("2d"), frameOf(coords), this.view];
      context.scale(SHARPNESS, SHARPNESS);
      const paintAll = async () => {
        for (const grid of view?.grids ?? []) {
          const paint = isFar(grid, frame.zoom) ? paintOverview : paintCells;
          await paint(context, frame, grid, view).catch(view.onFault);
        }
      };
      paintAll().then(() => canvas.isConnected && done(null, canvas));
      return canvas;
    },
  });

  return { Layer, isFar, metresPerPixel };
})();
