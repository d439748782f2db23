// Small SVG charts. A value that is NaN leaves a gap.
"use strict";

const Charts = (() => {
  const { svg } = Dom;
  const [WIDTH, HEIGHT] = [250, 160];
  const [LEFT, RIGHT, TOP, BOTTOM] = [28, 240, 8, 140];
  const CLASS_COLOURS = ["#c6dbef", "#8fc1e3", "#4f9bcb", "#2171b5", "#0b4a8b", "#06203f"];
  const known = (values) => values.filter(Number.isFinite);

  /** Round values that span low to high. */
  function ticks(low, high, most = 5) {
    const least = (high - low || 1) / most;
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
    const first = Math.floor(low / step);
    const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
    return Array.from({ length: count }, (_, i) => +((first + i) * step).toPrecision(6));
  }

  const picture = (...parts) =>
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img" }, parts);
  const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, `${words}`);
  const line = (kind, points) => svg("polyline", { class: kind, points: points.join(" ") });
  const dot = (cx, cy, kind = "dot") => svg("circle", { class: kind, cx, cy, r: 2.8 });

  /** xTicks are [value, label] pairs. */
  function axes([xLow, xHigh], xTicks, yTicks) {
    const x = (value) => LEFT + ((value - xLow) / (xHigh - xLow)) * (RIGHT - LEFT);
    const y = (value) =>
      BOTTOM - ((value - yTicks[0]) / (yTicks.at(-1) - yTicks[0])) * (BOTTOM - TOP);
    const rule = (kind, value) =>
      line(kind, [
        [LEFT, y(value)],
        [RIGHT, y(value)],
      ]);
    const decimals = Math.max(...yTicks.map((tick) => `${tick}`.split(".")[1]?.length ?? 0));
    const frame = [
      yTicks.map((tick) => [
        rule("grid", tick),
        text(LEFT - 4, y(tick) + 3.5, "end", tick.toFixed(decimals)),
      ]),
      xTicks.map(([tick, label]) => text(x(tick), BOTTOM + 14, "middle", label)),
    ];
    return { x, y, rule, frame };
  }

  /** Bar i spans i to i + 1. `over` draws on top, and `top` keeps room for it. */
  function bars(values, xTicks, { top = 0, over = () => [] } = {}) {
    const { x, y, frame } = axes(
      [0, values.length],
      xTicks,
      ticks(0, Math.max(top, ...known(values))),
    );
    const bar = (value, i) =>
      value > 0 &&
      svg("rect", {
        class: "bar",
        x: x(i + 0.08),
        width: x(0.84) - LEFT,
        y: y(value),
        height: BOTTOM - y(value),
      });
    return picture(frame, values.map(bar), over(x, y));
  }

  function histogram(percent, scale, shape) {
    const count = Math.max(
      Math.ceil((percent.findLastIndex((share) => share >= 0.02) + 1) / 5) * 5,
      10,
    );
    const density = (v) =>
      ((100 * shape) / v) * (v / scale) ** shape * Math.exp(-((v / scale) ** shape));
    const speeds = Array.from({ length: 150 }, (_, i) => ((i + 0.5) * count) / 150);
    const curve = speeds
      .map((v) => [v, density(v)])
      .filter(([, d]) => d <= 1.5 * Math.max(...percent));
    const xTicks = ticks(0, count, 6).filter((v) => v <= count);
    return bars(
      percent.slice(0, count),
      xTicks.map((v) => [v, v === xTicks.at(-1) ? `${v} m/s` : v]),
      {
        top: Math.max(0, ...curve.map(([, d]) => d)),
        over: (x, y) =>
          line(
            "fit",
            curve.map(([v, d]) => [x(v), y(d)]),
          ),
      },
    );
  }

  function months(means, spreads = []) {
    const whisker = (x, y, mean, i) =>
      mean + spreads[i] > 0 &&
      line(
        "whisker",
        [-1, 1].map((side) => [x(i + 0.5), y(Math.max(mean + side * spreads[i], 0))]),
      );
    const labels = Words.list("month_names").map((name, i) => [
      i + 0.5,
      Words.pick([name[0], i + 1]),
    ]);
    return bars(means, labels, {
      top: Math.max(0, ...known(means.map((mean, i) => mean + spreads[i]))),
      over: (x, y) => means.map((mean, i) => whisker(x, y, mean, i)),
    });
  }

  const hours = (means) =>
    bars(
      means,
      [0, 6, 12, 18, 24].map((hour) => [hour, hour]),
    );

  /** A line through the year, with the months marked. */
  function days(names, means) {
    const firsts = names.flatMap((name, i) => (name.endsWith("-01") ? [[i + 15, +name.slice(5, 7)]] : []));
    const { x, y, frame } = axes([0, Math.max(names.length, 365)], firsts, ticks(0, Math.max(...known(means))));
    const step = (mean, i) => `${Number.isFinite(means[i - 1]) ? "L" : "M"}${x(i)},${y(mean)}`;
    const d = means.map((mean, i) => (Number.isFinite(mean) ? step(mean, i) : "")).join("");
    return picture(frame, svg("path", { class: "daily", d }));
  }

  function years(all, means, mean) {
    const [first, last] = [all[0], all.at(-1)];
    const marks = ticks(first, last, 5).filter(
      (v) => Number.isInteger(v) && v >= first && v <= last,
    );
    const range = ticks(
      Math.min(0.97 * mean, ...known(means)),
      Math.max(1.03 * mean, ...known(means)),
    );
    const { x, y, rule, frame } = axes(
      [first - 0.5, last + 0.5],
      marks.map((v) => [v, v]),
      range,
    );
    const point = (i) => [x(all[i]), y(means[i])];
    const joined = (i) => all[i + 1] === all[i] + 1 && Number.isFinite(means[i] + means[i + 1]);
    return picture(
      frame,
      rule("mean", mean),
      all.map((_, i) => joined(i) && line("series", [point(i), point(i + 1)])),
      all.map((_, i) => Number.isFinite(means[i]) && dot(...point(i))),
    );
  }

  /** Heights that are not the source's own get hollow dots. */
  function profile(levels, means) {
    const xTicks = ticks(0, 1.15 * Math.max(...known(means)), 6);
    const range = ticks(0, 1.1 * levels.at(-1).height);
    const { x, y, frame } = axes(
      [0, xTicks.at(-1)],
      xTicks.map((v) => [v, v]),
      range,
    );
    const points = levels
      .map((level, i) => ({ ...level, mean: means[i] }))
      .filter((p) => p.mean >= 0);
    const marked = ({ mean, height, origin }) => [
      dot(x(mean), y(height), origin === "source" ? "dot" : "dot hollow"),
      points.length < 7 && text(x(mean) - 7, y(height) - 2, "end", Words.number(mean, 2)),
    ];
    return picture(
      frame,
      line(
        "series",
        points.map((p) => [x(p.mean), y(p.height)]),
      ),
      points.map(marked),
    );
  }

  /** `stacks` holds % by sector from north, and in each by speed class. `top` reaches the edge. */
  function rose(stacks, classLabels, top = 0) {
    const [cx, cy, radius] = [classLabels.length ? 88 : WIDTH / 2, HEIGHT / 2, 66];
    const totals = stacks.map((stack) => Cells.sum(known(stack)));
    const longest = Math.max(top, ...totals) || 1;
    const rings = ticks(0, longest, 4).filter((ring) => ring > 0 && ring <= longest);
    const reach = (percent) => (radius * percent) / longest;
    const at = (turns, r) => [
      cx + r * Math.sin(2 * Math.PI * turns),
      cy - r * Math.cos(2 * Math.PI * turns),
    ];
    const wedge = (sector, r, fill) => {
      const [from, to] = [-0.45, 0.45].map((side) => at((sector + side) / stacks.length, r));
      return svg("path", { d: `M${cx},${cy}L${from}A${r},${r} 0 0 1 ${to}Z`, fill });
    };
    const colour = (i) => CLASS_COLOURS[classLabels.length ? i : 2];
    const petal = (stack, sector) =>
      stack
        .map((_, i) => wedge(sector, reach(Cells.sum(known(stack.slice(0, i + 1)))), colour(i)))
        .reverse();
    const label = (turns, r, words) =>
      text(at(turns, r)[0], at(turns, r)[1] + 3.5, "middle", words);
    const key = (words, i) => [
      svg("rect", { x: 188, y: 118 - 15 * i, width: 11, height: 11, fill: colour(i) }),
      text(203, 127 - 15 * i, "start", words),
    ];
    // Ring labels go on the emptiest diagonal.
    const near = (turns) => totals[Math.floor(turns * stacks.length)];
    const emptiest = [1, 3, 5, 7].map((n) => n / 8).sort((a, b) => near(a) - near(b))[0];
    return picture(
      rings.map((ring) => svg("circle", { class: "grid", cx, cy, r: reach(ring) })),
      [0, 0.25].map((turns) => line("grid", [at(turns, radius), at(turns + 0.5, radius)])),
      stacks.map(petal),
      rings.map((ring) => label(emptiest, reach(ring), `${ring}%`)),
      [0, 1, 2, 3].map((quarter) => label(quarter / 4, radius + 8, Words.direction(quarter * 90))),
      classLabels.map(key),
      classLabels.length > 0 && text(188, 36, "start", "m/s"),
    );
  }

  return { histogram, months, hours, days, years, profile, rose };
})();
