// The plume, the phase odds and their table.

const ENSO_THRESHOLD = 0.5;
const PHASES = [
  ["La Niña", "la-nina"],
  ["Neutral", "neutral"],
  ["El Niño", "el-nino"],
];
const STRENGTHS = [
  "Very strong El Niño, ≥ +2 °C",
  "Strong or more, ≥ +1.5 °C",
  "Moderate or more, ≥ +1 °C",
  "Moderate or more, ≤ −1 °C",
  "Strong or more, ≤ −1.5 °C",
  "Very strong La Niña, ≤ −2 °C",
];
const INDEX_NOTES = {
  oni: "The Oceanic Niño Index is the three-month mean anomaly of the central equatorial Pacific. El Niño starts at +0.5 °C, La Niña at −0.5 °C. JAS is July to September.",
  roni: "The Relative Oceanic Niño Index is NOAA's official one: the three-month mean anomaly of the central equatorial Pacific, less that of the whole tropics, so that general warming does not pass for El Niño. El Niño starts at +0.5 °C, La Niña at −0.5 °C. JAS is July to September.",
  nino12: "The monthly anomaly off Peru and Ecuador: 10°S to 0°, 90°W to 80°W.",
  nino3: "The monthly anomaly of the eastern equatorial Pacific: 5°S to 5°N, 150°W to 90°W.",
  nino34: "The monthly anomaly of the central equatorial Pacific: 5°S to 5°N, 170°W to 120°W.",
  nino4: "The monthly anomaly around the date line: 5°S to 5°N, 160°E to 150°W.",
  dmi: "The monthly anomaly of the western tropical Indian Ocean, less that of the south-eastern.",
};

function showIndex(key) {
  const index = DATA.indices[key];
  const isEnso = key === "oni" || key === "roni";
  const name = isEnso ? seasonLetters : shortMonth;
  byId("index-note").textContent = INDEX_NOTES[key];
  byId("plume-title").textContent = `${index.name}, °C from ${DATA.normal}`;
  byId("phase-figure").hidden = !index.phases;

  const observed = leadIn((lag) => index.observed[lag]);
  const guidance = index.guidance ?? [];
  const earlier = earlierPath(index.earlier, index.expected);
  const reach = [-1, 1, ...guidance.flatMap(({ means }) => means), ...(index.unguided ?? []), ...earlier.map(([, mean]) => mean)];
  const chart = fanChart(byId("plume"), `Forecast of ${index.name}`, index.quantiles, observed, reach);
  chart.yAxis(signed);
  if (isEnso) drawEnsoZones(chart);
  drawFan(chart, index.quantiles, observed, name);
  drawLastMonth(chart, earlier);
  const line = (means) => means.map((value, lead) => [VALID_MONTHS[lead], value]).filter(([, value]) => value !== null);
  guidance.forEach(({ means }) => chart.path(line(means), "earlier hindsight"));
  if (index.unguided) chart.path(line(index.unguided), "unguided");
  if (byId("guidance-key")) byId("guidance-key").hidden = !guidance.length;
  byId("plume").saved = {
    title: byId("plume-title").textContent,
    rows: () => fanRows(index.name, index.quantiles, observed, earlier, { asAnomaly: true, isSeason: isEnso }),
  };
  byId("index-skill").className = `verdict ${index.skill.grade}`;
  byId("index-skill").lastElementChild.textContent = index.skill.text;
  if (index.phases) drawPhases(index.name, index.phases);
  fillIndexTable(index, name);
  const lead = byId("lead").selectedIndex;
  const [month, drivers] = [VALID_MONTHS[lead], index.drivers?.[lead]];
  showReasons(byId("indices"), {
    name: index.name,
    months: isEnso ? [month - 1, month + 1] : [month, month],
    isIndex: true,
    anomaly: index.mean?.[lead],
    parts: index.parts?.[lead],
    drivers,
    unseen: drivers?.map(([key]) => key).filter((_, n) => index.parts?.every((parts) => parts[n] === 0)),
    isCompared: Boolean(index.earlier ?? index.expected),
    step: index.mean?.[lead] - (index.earlier?.[lead] ?? NaN),
    expected: index.expected,
    observed: index.observed[NEWEST],
  });
}

function drawEnsoZones(chart) {
  chart.box([chart.x0, chart.x1], [ENSO_THRESHOLD, chart.y1], "zone el-nino");
  chart.box([chart.x0, chart.x1], [chart.y0, -ENSO_THRESHOLD], "zone la-nina");
  chart.text(chart.left + 6, chart.top + 14, "El Niño", "start");
  chart.text(chart.left + 6, chart.bottom - 6, "La Niña", "start");
}

function drawPhases(indexName, odds) {
  byId("phases").saved = {
    title: `Chance of each phase by ${indexName}, %`,
    rows: () => [
      ["index", "middle_month", "la_nina", "neutral", "el_nino"],
      ...odds.map((phases, lead) => [indexName, isoMonth(VALID_MONTHS[lead]), ...phases.map((each) => rounded(each, 3))]),
    ],
  };
  const chart = new Chart(byId("phases"), "Chance of each ENSO phase", [-0.5, odds.length - 0.5], [0, 100]);
  const room = chart.x(1) - chart.x(0);
  const every = Math.ceil(29 / room);
  const half = Math.min(0.45, 40 / room);
  chart.yAxis();
  let year;
  odds.forEach((phases, lead) => {
    const month = VALID_MONTHS[lead];
    let base = 0;
    phases.forEach((probability, phase) => {
      const [name, style] = PHASES[phase];
      const bar = chart.box([lead - half, lead + half], [base, (base += 100 * probability)], style);
      chart.add("title", {}, `${seasonName(month)}: ${name} ${chance(probability)}`, bar);
      if (probability < 0.08 || room < 19) return;
      const label =
        room < 32 ? Math.min(Math.round(100 * probability), 99) : chance(probability).slice(0, -1);
      chart.text(
        chart.x(lead),
        chart.y(base - 50 * probability) + 4,
        label,
        "middle",
        phase === 1 ? "on-light" : "on-dark",
      );
    });
    if (lead % every) return;
    chart.text(chart.x(lead), chart.bottom + 16, seasonLetters(month));
    if (yearOf(month) !== year) chart.text(chart.x(lead), chart.bottom + 30, (year = yearOf(month)));
  });
}

function fillIndexTable(index, name) {
  const quantile = (level) => index.quantiles.map((quantiles) => signed(atLevel(quantiles, level)));
  fillTable(byId("index-table"), monthHeadings(name), [
    ["95% quantile, °C", quantile(0.95)],
    ["Median, °C", quantile(0.5)],
    ["5% quantile, °C", quantile(0.05)],
    ...changeRows(index),
    ...(index.phases ? [2, 1, 0] : []).map((phase) => [PHASES[phase][0], index.phases.map((odds) => chance(odds[phase]))]),
    ...(index.strengths ?? []).map((odds, strength) => [STRENGTHS[strength], odds.map(chance)]),
    ...(index.unguided ? [["Mean without guidance, °C", index.unguided.map((value) => signed(value))]] : []),
    ...(index.guidance ?? []).map(({ name: model, means, weights }) => [
      `${model}, °C (weight)`,
      means.map((value, lead) => (value === null ? "–" : `${signed(value)} (${Math.round(100 * weights[lead])}%)`)),
    ]),
    ...Object.entries(index.skill.rows),
  ]);
}

function showEarlierOni() {
  const observed = leadIn((lag) => DATA.indices.oni.observed[lag], DATA.observedMonths.length);
  const paths = DATA.earlierOni.map(({ months, values }) =>
    months.map((month, lead) => [month, values[lead]]).filter(([month]) => month <= DATA.init),
  );
  const first = Math.max(observed[0][0], Math.min(paths[0][0][0] - 3, DATA.init - 11));
  const shown = observed.filter(([month]) => month >= first);
  const heights = extent([-1, 1, ...[...shown, ...paths.flat()].map(([, value]) => value)]);
  const chart = new Chart(
    byId("earlier-oni"),
    "Earlier forecasts of the ONI",
    [first - 0.6, DATA.init + 0.6],
    heights,
  );
  chart.yAxis(signed);
  drawEnsoZones(chart);
  const rows = [["series", "middle_month", "index_degC"]];
  const list = (series, points) => rows.push(...points.map(([month, value]) => [series, isoMonth(month), rounded(value)]));
  list("observed", shown);
  paths.forEach((path, number) => {
    const { inHindsight } = DATA.earlierOni[number];
    chart.path(path, inHindsight ? "earlier hindsight" : "earlier");
    chart.add("circle", { cx: chart.x(path[0][0]), cy: chart.y(path[0][1]), r: 2, class: inHindsight ? "in-hindsight" : "median" });
    list(`forecast starting ${isoMonth(path[0][0])}${inHindsight ? " in hindsight" : ""}`, path);
  });
  byId("earlier-oni").saved = { title: "Earlier forecasts of the ONI, °C", rows: () => rows };
  chart.path(shown, "observed");
  chart.monthAxis(range(first, DATA.init), seasonLetters);
}
