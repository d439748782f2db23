// Load and unpack the data files; webmap/_packing.py describes them. They are scripts, because a
// page may load those from a disk or from another host.
"use strict";

const Data = (() => {
  const FORMAT = 1;
  const MOST_KEPT = 400;
  const kept = new Map();

  /** Each data file calls this. */
  window.windatlasData = (content) => (document.currentScript.content = content);

  /** A fault that the visitor is told of, by the key of its text. */
  class Fault extends Error {}

  function load(url) {
    return new Promise((resolve, reject) => {
      const script = Dom.html("script", { src: url });
      script.onload = script.onerror = () => {
        script.remove();
        if (script.content) resolve(script.content);
        else reject(new Fault("load_failed"));
      };
      document.head.append(script);
    });
  }

  async function inflate(base64) {
    const text = atob(base64);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
  }

  async function unpack({ planes, decimals, offset, data }) {
    const bytes = await inflate(data);
    const codes = new Int32Array(bytes.length / planes);
    for (let i = 0, code = 0; i < codes.length; i++) {
      let step = 0;
      for (let plane = 0; plane < planes; plane++) {
        step |= bytes[plane * codes.length + i] << (8 * plane);
      }
      codes[i] = code = (code + ((step >>> 1) ^ -(step & 1))) | 0;
    }
    if (decimals === null) return new Float32Array(codes.buffer);
    const [values, scale] = [new Float64Array(codes.length), 10 ** decimals];
    for (let i = 0; i < codes.length; i++) values[i] = codes[i] ? (codes[i] + offset) / scale : NaN;
    return values;
  }

  async function loadFields(url, release) {
    const content = await load(url);
    // A server may move on to a new release while the page is open.
    if (content.release !== release) throw new Fault("updated");
    const entries = Object.entries(content.fields);
    const arrays = await Promise.all(entries.map(([, field]) => unpack(field)));
    return Object.fromEntries(entries.map(([name], index) => [name, arrays[index]]));
  }

  /** Flat arrays by name. Cells are on the last axis. */
  function fields({ region, folder, levels }, height, kind, name) {
    const level = levels.find((one) => one.height === height).folder;
    const url = `${region.base}map/data/${folder}/${level}/${kind}/${name}.js?v=${region.release}`;
    const promise = kept.get(url) ?? loadFields(url, region.release);
    kept.delete(url);
    kept.set(url, promise);
    if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
    promise.catch(() => kept.delete(url));
    return promise;
  }

  const outlines = ({ base, release }) =>
    loadFields(`${base}map/data/outlines.js?v=${release}`, release);

  async function potential(region) {
    const { base, release } = region;
    region.study ??= await load(`${base}map/data/potential.js?v=${release}`);
    if (region.study.release !== release) throw new Fault("updated");
    return region.study;
  }

  /** The time stamps of a grid's series. */
  async function times(grid) {
    const { base, release } = grid.region;
    return (grid.times ??= (await load(`${base}map/data/${grid.folder}/times.js?v=${release}`)).times);
  }

  /** An atlas's catalogue, in which each grid knows its region. */
  async function region({ base, copied }, version) {
    const catalogue = await load(`${base}map/data/catalogue.js?v=${version}`);
    if (catalogue.format !== FORMAT) throw new Fault("load_failed");
    for (const grid of catalogue.grids) grid.region = catalogue;
    return Object.assign(catalogue, { base, copied });
  }

  return { Fault, fields, outlines, potential, times, region };
})();
