// A cell's charts, each with the table of its numbers.
"use strict";

const Figures = (() => {
  const { html, table } = Dom;
  const { say, number } = Words;
  const speed = (value) => number(value, 2);

  function figure(key, note, chart, head, rows) {
    chart.setAttribute("aria-label", `${say(key)}: ${note}`);
    return html(
      "figure",
      { id: key },
      html("figcaption", {}, html("h3", {}, say(key)), html("p", {}, note)),
      chart,
      html("details", {}, html("summary", {}, say("numbers")), table(head, rows)),
    );
  }

  /** Such as "4–6" and, for the last, "≥ 15". */
  const ranges = (edges) =>
    edges.map((low, i) => (i + 1 in edges ? `${low}–${edges[i + 1]}` : `≥ ${low}`));

  function rose({ axes }, cell) {
    const direction = (sector) => Words.direction(axes.sector[sector]);
    if (!cell.class_frequency) {
      const rows = cell.sector_frequency.map((share, i) => [direction(i), number(share, 2)]);
      const chart = Charts.rose(Cells.rows(cell.sector_frequency, 1), []);
      return figure("rose", say("rose_note_all"), chart, [say("direction"), "%"], rows);
    }
    const labels = ranges(axes.speed_class);
    const stacks = Cells.rows(cell.class_frequency, labels.length);
    const rows = stacks.map((stack, i) => [
      direction(i),
      ...stack.map((share) => number(share, 2)),
      speed(cell.sector_mean_speed[i]),
    ]);
    const note = say("rose_note", { calm: number(cell.calm_percent[0], 1) });
    const head = [say("direction"), ...labels, `${say("mean")} (m/s)`];
    return figure("rose", note, Charts.rose(stacks, labels), head, rows);
  }

  function histogram(
    { axes },
    { speed_frequency: shares, weibull_scale: [c], weibull_shape: [k] },
  ) {
    const note = say("histogram_note", { c: speed(c), k: number(k, 2) });
    const rows = ranges(axes.speed_bin).map((range, i) => [range, number(shares[i], 2)]);
    const used = rows.slice(0, shares.findLastIndex((share) => share > 0) + 1);
    return figure("histogram", note, Charts.histogram(shares, c, k), ["m/s", "%"], used);
  }

  /** Terrain grids keep no table, so the bars are the fit's own. */
  function fitted(_, { weibull_scale: [c], weibull_shape: [k] }) {
    const edges = Array.from({ length: 51 }, (_, low) => low);
    const above = (v) => 100 * Math.exp(-((v / c) ** k));
    const shares = edges.map((low) => above(low) - above(low + 1));
    const rows = ranges(edges)
      .map((range, i) => [range, number(shares[i], 2)])
      .filter((_, i) => shares[i] >= 0.005);
    const note = say("fitted_note", { c: speed(c), k: number(k, 2) });
    return figure("histogram", note, Charts.histogram(shares, c, k), ["m/s", "%"], rows);
  }

  function years({ axes }, { annual_mean_speed: means, mean_speed: [mean] }) {
    const rows = axes.year.map((year, i) => [year, speed(means[i])]);
    const chart = Charts.years(axes.year, means, mean);
    return figure("years", say("years_note"), chart, [say("year"), "m/s"], rows);
  }

  function months(_, { monthly_mean_speed: means, monthly_std_speed: spreads }) {
    const rows = Words.list("month_names").map((name, i) => [
      name,
      speed(means[i]),
      speed(spreads[i]),
    ]);
    const head = [say("month"), "m/s", say("deviation")];
    return figure("months", say("months_note"), Charts.months(means, spreads), head, rows);
  }

  function hours({ region: { utc_offset_hours: offset } }, { hourly_mean_speed: means }) {
    const note = `m/s, UTC${offset > 0 ? "+" : ""}${offset || ""}`;
    const rows = means.map((mean, hour) => [`${hour}–${hour + 1}`, speed(mean)]);
    return figure("hours", note, Charts.hours(means), [say("hour"), "m/s"], rows);
  }

  function profile({ levels }, { profile: means }) {
    const rows = levels.map((level, i) => [Words.height(level), speed(means[i])]);
    const chart = Charts.profile(levels, means);
    return figure("profile", say("profile_note"), chart, [say("height"), "m/s"], rows);
  }

  /** Those that the cell has figures for. */
  function all(grid, cell) {
    const needs = [
      [rose, cell.sector_frequency],
      cell.speed_frequency ? [histogram, cell.speed_frequency] : [fitted, cell.weibull_shape],
      [years, cell.annual_mean_speed],
      [months, cell.monthly_mean_speed],
      [hours, cell.hourly_mean_speed],
      [profile, cell.profile],
    ];
    return needs
      .filter(([, values]) => values?.some(Number.isFinite))
      .map(([make]) => make(grid, cell));
  }

  function energy({ axes, region }, height, cell) {
    if (!cell.aep_exceedance) return null;
    const period = (n) => say(n === 1 ? "one_year" : "n_years", { n });
    const rows = Cells.rows(cell.aep_exceedance, axes.exceedance.length).map((row, i) => [
      period(axes.horizon[i]),
      ...row.map((value) => number(value, 0)),
    ]);
    const { turbine, loss_percent: loss } = region.energy;
    return html(
      "section",
      { id: "energy" },
      html("h3", {}, say("energy")),
      html("p", { class: "note" }, say("energy_note", { turbine, height, loss: number(loss, 1) })),
      table([say("horizon"), ...axes.exceedance.map((level) => `P${level}`)], rows),
    );
  }

  return { all, energy };
})();
