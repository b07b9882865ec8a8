// One cell's forecast: in words, as a density beside its climatology, and as a fan.

function showCell(fields, cell, lead) {
  const read = (name, ...index) => fields[name]?.(lead, ...index, cell.index) ?? NaN;
  const quantiles = quantilesOf(fields.sst_quantile, lead, cell);
  const frozen = read("freezing_probability") < 0.005 ? 0 : read("freezing_probability");
  const season = seasonName(VALID_MONTHS[lead]);
  byId("cell-title").textContent = `${placeName(cell)} in ${monthName(VALID_MONTHS[lead])}`;
  byId("density-title").textContent = `${placeName(cell)}: probability density, per °C`;
  byId("cell-text").textContent = describeCell(read, quantiles);

  const odds = [
    ["Cool third", read("tercile_probability", 0)],
    ["Middle third", read("tercile_probability", 1)],
    ["Warm third", read("tercile_probability", 2)],
    ["Marine heatwave", read("heatwave_probability")],
    ["Heatwave, warming removed", read("detrended_heatwave_probability")],
    ["At freezing", frozen > 0 ? frozen : NaN],
  ];
  byId("cell-odds").replaceChildren(
    ...odds
      .filter(([, probability]) => !Number.isNaN(probability))
      .map(([name, probability]) =>
        element("div", {}, element("dt", {}, name), element("dd", {}, chance(probability))),
      ),
  );
  const thirds = ["cool", "middle", "warm"].map((third, i) => `${third} third ${chance(read("season_tercile_probability", i))}`);
  byId("cell-season").hidden = Number.isNaN(read("season_tercile_probability", 0));
  byId("cell-season").textContent = `For ${season} as a whole: ${thirds.join(", ")}.`;
  drawDensity(
    byId("cell-title").textContent,
    quantiles,
    fields.sst_normal_quantile && quantilesOf(fields.sst_normal_quantile, lead, cell),
    frozen,
  );
  const earlier = VALID_MONTHS.map((_, at) => fields.sst_mean(at, cell.index) - fields.sst_change?.(at, cell.index));
  const expected = fields.sst_expected && [0, 1, 2].map((bound) => fields.sst_expected(bound, cell.index));
  drawCellFan(fields, cell, lead, earlierPath(earlier, expected));
  showReasons(byId("cell"), {
    months: [VALID_MONTHS[lead], VALID_MONTHS[lead]],
    unseen: DATA.unseenDrivers,
    name: placeName(cell),
    anomaly: read("anomaly_mean"),
    drivers: DATA.drivers[lead],
    parts: DATA.drivers[lead]?.map((_, driver) => read("anomaly_part", driver)),
    isCompared: true,
    step: read("sst_change"),
    expected,
    observed: fields.observed_sst?.(NEWEST, cell.index),
  });
}

function describeCell(read, quantiles) {
  const [mean, anomaly, skill] = ["sst_mean", "anomaly_mean", "skill"].map((name) => read(name));
  const [low, high] = [atLevel(quantiles, 0.05), atLevel(quantiles, 0.95)];
  if (fixed(high) === fixed(DATA.freezing))
    return `The sea here is very likely to be at its freezing point, ${degrees(DATA.freezing)}.`;
  const sentences = [
    `Expect about ${degrees(mean)}, ${fromNormal(anomaly)}.`,
    fixed(low) === fixed(high)
      ? "It is very unlikely to differ from that by a tenth of a degree."
      : `There is a 90% chance that it lies between ${fixed(low)} and ${degrees(high)}.`,
  ];
  if (skill > 0.005)
    sentences.push(`In hindcasts the error here was ${fixed(100 * skill, 0)}% less than the trend's alone.`);
  else if (skill > 0) sentences.push("In hindcasts the error here was about the same as the trend's alone.");
  if (skill <= 0)
    sentences.push("In hindcasts the forecast had no skill here: it did no better than the trend alone.");
  return sentences.join(" ");
}

const isThawed = (sst) => sst > DATA.freezing + 1e-6;

/**
 * Points [°C, density] of the distribution with these quantiles, above freezing. Against its normal score z
 * a quantile x(z) is nearly straight, and the density is φ(z) / x′(z). The slope is smoothed over `blur` in z.
 */
function densityCurve(quantiles, blur) {
  const knots = DATA.normalScores.map((z, level) => [z, quantiles[level]]).filter(([, sst]) => isThawed(sst));
  if (knots.length < 2 || knots.at(-1)[1] === knots[0][1]) return [];
  const slopeAt = (z) => {
    let [rise, run] = [0, 0];
    knots.slice(1).forEach(([z1, x1], k) => {
      const [z0, x0] = knots[k];
      const weight = Math.exp(-0.5 * ((z - (z0 + z1) / 2) / blur) ** 2) + 1e-300;
      [rise, run] = [rise + weight * (x1 - x0), run + weight * (z1 - z0)];
    });
    return Math.max(rise / run, 1e-3);
  };
  const step = 0.04;
  const scores = range(-80, 80).map((n) => n * step);
  let sst = 0;
  const temperatures = scores.map((z) => (sst += step * slopeAt(z - step / 2)));
  const [anchorScore, anchor] = knots[knots.length >> 1];
  const shift = anchor - temperatures[Math.round(anchorScore / step) + 80];
  return scores
    .map((z, i) => [temperatures[i] + shift, Math.exp(-0.5 * z * z) / Math.sqrt(2 * Math.PI) / slopeAt(z)])
    .filter(([value]) => value >= DATA.freezing);
}

function drawDensity(name, quantiles, normalQuantiles, frozen) {
  // Thirty years make a ragged climatology, so it is smoothed more.
  const [forecast, climate] = [
    densityCurve(quantiles, 0.35),
    normalQuantiles ? densityCurve(normalQuantiles, 0.8) : [],
  ];
  const peak = (curve) => Math.max(0, ...curve.map(([, density]) => density));
  const top =
    1.12 *
    (forecast.length
      ? Math.max(peak(forecast), Math.min(peak(climate), 3 * peak(forecast)))
      : peak(climate) || 1);
  const reach = extent([...quantiles, ...[...forecast, ...climate].map(([sst]) => sst)], DATA.freezing);
  const chart = new Chart(byId("density"), "Forecast density and climatology", reach, [0, top]);
  const rowsOf = (kind, curve) => curve.map(([sst, density]) => [name, kind, rounded(sst, 3), rounded(density, 4)]);
  byId("density").saved = {
    title: `${name}: probability density, per °C`,
    rows: () => [["place", "curve", "sst_degC", "density_per_degC"], ...rowsOf("forecast", forecast), ...rowsOf("climatology", climate)],
  };
  if (forecast.length || climate.length) chart.yAxis();
  for (const [curve, style] of [
    [climate, "climate"],
    [forecast, "forecast"],
  ]) {
    const capped = curve.map(([sst, density]) => [sst, Math.min(density, top)]);
    if (curve.length) chart.path([[curve[0][0], 0], ...capped, [curve.at(-1)[0], 0]], style);
  }
  // A point mass has no density, so it is a labelled spike.
  const spike = frozen > 0 ? [DATA.freezing, frozen] : forecast.length ? null : [atLevel(quantiles, 0.5), 1];
  if (spike) {
    chart.path(
      [
        [spike[0], 0],
        [spike[0], top],
      ],
      "median",
    );
    chart.text(
      chart.x(spike[0]) + 7,
      chart.top + 10,
      `${chance(spike[1])} at ${degrees(spike[0])}`,
      "start",
      "on-light",
    );
  }
  for (const tick of ticks(...reach, (chart.right - chart.left) / 65))
    chart.text(chart.x(tick), chart.bottom + 16, plain(tick));
  chart.text((chart.left + chart.right) / 2, chart.bottom + 31, "Sea surface temperature, °C");
}

function drawCellFan(fields, cell, lead, earlier) {
  const normal = (position) => fields.sst_normal(position, cell.index);
  const observedNormal = (lag) => {
    const position = VALID_MONTHS.findIndex((valid) => modulo(valid - DATA.observedMonths[lag], 12) === 0);
    return fields.observed_normal?.(lag, cell.index) ?? (position < 0 ? NaN : normal(position));
  };
  const asAnomaly = byId("fan-anomaly").checked;
  byId("fan-title").textContent = fanTitle(asAnomaly);
  const chart = drawSeaFan(byId("fan"), placeName(cell), asAnomaly, {
    quantiles: VALID_MONTHS.map((_, position) => quantilesOf(fields.sst_quantile, position, cell)),
    normal,
    observed: (lag) => fields.observed_sst?.(lag, cell.index) ?? NaN,
    observedNormal,
    earlier,
  });
  chart.rule(VALID_MONTHS[lead], "marker");
}
