// A cell's charts, each with the table of its numbers.
"use strict";

const Figures = (() => {
  const { html, table } = Dom;
  const { say, number } = Words;
  const speed = (value) => number(value, 2);

  function figure(key, note, chart, head, rows, title = say(key)) {
    chart.setAttribute("aria-label", `${title}: ${note.value ?? note}`);
    return html(
      "figure",
      { id: key },
      html("figcaption", {}, html("h3", {}, title), html("p", {}, note)),
      chart,
      html("details", {}, html("summary", {}, say("numbers")), table(head, rows)),
    );
  }

  /** Such as "4–6" and, for the last, "≥ 15". */
  const ranges = (edges) =>
    edges.map((low, i) => (i + 1 in edges ? `${low}–${edges[i + 1]}` : `≥ ${low}`));

  function bySector(key, title, note, chart, shares) {
    const rows = shares.map((share, i) => [Words.direction((360 * i) / shares.length), number(share, 2)]);
    return figure(key, note, chart, [say("direction"), "%"], rows, title);
  }

  const plainRose = (key, note, shares) =>
    bySector(key, say(key), say(note), Charts.rose(Cells.rows(shares, 1), []), shares);

  const energyRose = (_, cell) => plainRose("energy_rose", "energy_rose_note", cell.sector_energy_percent);

  function rose({ axes }, cell) {
    if (!cell.class_frequency) return plainRose("rose", "rose_note_all", cell.sector_frequency);
    const direction = (sector) => Words.direction(axes.sector[sector]);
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
    const columns = spreads ? [means, spreads] : [means];
    const rows = Words.list("month_names").map((name, i) => [name, ...columns.map((one) => speed(one[i]))]);
    const head = [say("month"), "m/s", say("deviation")].slice(0, 1 + columns.length);
    const note = say(spreads ? "months_note" : "months_note_plain");
    return figure("months", note, Charts.months(means, spreads), head, rows);
  }

  function monthlyEnergy(_, { monthly_aep: energy }) {
    const rows = Words.list("month_names").map((name, i) => [name, number(energy[i], 0)]);
    return figure("monthly_energy", say("monthly_energy_note"), Charts.months(energy), [say("month"), "MWh"], rows);
  }

  let chosenMonth = 0;

  function oneMonth(grid, cell) {
    const means = Cells.rows(cell.monthly_mean_speed_by_year, 12).map((year) => year[chosenMonth]);
    const change = ({ target }) => {
      chosenMonth = target.selectedIndex;
      Dom.byId("one_month").replaceWith(oneMonth(grid, cell));
      Dom.byId("one_month").querySelector("select").focus();
    };
    const options = Words.list("month_names").map((name) => html("option", {}, name));
    const choice = html("select", { change, "aria-label": say("month") }, options);
    choice.selectedIndex = chosenMonth;
    const mean = [cell.monthly_mean_speed[chosenMonth], cell.mean_speed[0]].find(Number.isFinite);
    const rows = grid.axes.year.map((year, i) => [year, speed(means[i])]);
    return figure("one_month", choice, Charts.years(grid.axes.year, means, mean), [say("year"), "m/s"], rows);
  }

  function latestYear({ series_year: year, region }, { series }) {
    const byDay = new Map();
    const shift = Math.round((region.utc_offset_hours * series.times.length) / 8766);
    series.speed.forEach((value, i) => {
      // The year is a local one, so a step's local day is the UTC day of a later step.
      const day = series.times[i + shift]?.slice(0, 10);
      if (day && +day.slice(0, 4) === year) byDay.set(day, [...(byDay.get(day) ?? []), value]);
    });
    const valid = [...byDay.values()].map((values) => values.filter(Number.isFinite));
    const [names, means] = [[...byDay.keys()], valid.map((one) => Cells.sum(one) / one.length)];
    const rows = names.map((name, i) => [name, speed(means[i])]);
    const [note, chart] = [say("latest_year_note"), Charts.days(names, means)];
    return figure("latest_year", note, chart, [say("day"), "m/s"], rows, say("latest_year", { year }));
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
      [energyRose, cell.sector_energy_percent],
      cell.speed_frequency ? [histogram, cell.speed_frequency] : [fitted, cell.weibull_shape],
      [years, cell.annual_mean_speed],
      [months, cell.monthly_mean_speed],
      [monthlyEnergy, cell.monthly_aep],
      [oneMonth, grid.axes.year?.length > 1 ? cell.monthly_mean_speed_by_year : null],
      [latestYear, cell.series?.speed],
      [hours, cell.hourly_mean_speed],
      [profile, cell.profile],
    ];
    return needs
      .filter(([, values]) => values?.some(Number.isFinite))
      .map(([make]) => make(grid, cell));
  }

  function budget({ uncertainty }, cell) {
    const percent = (value) => (value === null ? say("not_given") : `${number(value, 1)} %`);
    const parts = Object.entries(uncertainty).map(([part, value]) => [say(`part_${part}`), percent(value)]);
    const rows = [[say("variability"), percent(cell.interannual_std_percent[0])], ...parts];
    return html("details", { id: "budget" }, html("summary", {}, say("uncertainty")), table(null, rows));
  }

  function turbines({ energy: { turbines: names } }, cell) {
    const rows = names.map((name, i) => [
      html(cell.best_turbine[0] === i + 1 ? "b" : "span", {}, `${i + 1}: ${name}`),
      number(cell.turbine_aep[i], 0),
      number(cell.turbine_aep_p90[i], 0),
      number(cell.turbine_capacity_factor[i], 1),
    ]);
    return html(
      "section",
      { id: "turbines" },
      html("h3", {}, say("turbines")),
      html("p", { class: "note" }, say("turbines_note")),
      table([say("turbine"), "P50", "P90", "%"], rows),
    );
  }

  function energy({ axes, region }, height, cell) {
    if (!cell.aep_exceedance) return null;
    const period = (n) => say(n === 1 ? "one_year" : "n_years", { n });
    const rows = Cells.rows(cell.aep_exceedance, axes.exceedance.length).map((row, i) => [
      period(axes.horizon[i]),
      ...row.map((value) => number(value, 0)),
    ]);
    const { turbine, loss_percent: loss } = region.energy;
    const section = html(
      "section",
      { id: "energy" },
      html("h3", {}, say("energy")),
      html("p", { class: "note" }, say("energy_note", { turbine, height, loss: number(loss, 1) })),
      table([say("horizon"), ...axes.exceedance.map((level) => `P${level}`)], rows),
    );
    return [section, region.uncertainty && budget(region, cell), cell.turbine_aep && turbines(region, cell)];
  }

  return { all, bySector, energy };
})();
