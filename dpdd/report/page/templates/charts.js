// SVG charts, drawn at their size on the screen so that text stays readable on a phone.

const NARROWEST = 200; // pixels; a window can shrink to nothing while it is resized

class Chart {
  constructor(host, label, [x0, x1], [y0, y1]) {
    const [width, height] = [Math.max(host.clientWidth, NARROWEST), host.clientHeight || NARROWEST];
    Object.assign(this, { left: 38, right: width - 12, top: 12, bottom: height - 36, x0, x1, y0, y1 });
    host.replaceChildren();
    this.svg = this.add(
      "svg",
      { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
      "",
      host,
    );
  }

  x(value) {
    return this.left + ((value - this.x0) / (this.x1 - this.x0)) * (this.right - this.left);
  }

  y(value) {
    return this.bottom - ((value - this.y0) / (this.y1 - this.y0)) * (this.bottom - this.top);
  }

  add(tag, attributes, text = "", parent = this.svg) {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  text(x, y, text, anchor = "middle", style = "") {
    return this.add("text", { x, y, "text-anchor": anchor, class: style }, text);
  }

  /** Points are [x, y]; those without a y are skipped. */
  path(points, style) {
    const known = points.filter(([, y]) => Number.isFinite(y));
    const steps = known.map(([x, y]) => `${this.x(x).toFixed(1)},${this.y(y).toFixed(1)}`);
    if (steps.length) this.add("path", { d: `M${steps.join("L")}`, class: style });
  }

  box([x0, x1], [y0, y1], style) {
    const [x, y] = [this.x(x0), this.y(y1)];
    return this.add("rect", { x, y, width: this.x(x1) - x, height: this.y(y0) - y, class: style });
  }

  rule(x, style) {
    this.path(
      [
        [x, this.y0],
        [x, this.y1],
      ],
      style,
    );
  }

  yAxis(format = plain) {
    for (const tick of ticks(this.y0, this.y1, 6)) {
      this.path(
        [
          [this.x0, tick],
          [this.x1, tick],
        ],
        tick === 0 ? "axis" : "grid",
      );
      this.text(this.left - 6, this.y(tick) + 4, format(tick), "end");
    }
  }

  /** Labels as many of `months` as fit, with each year under its first. */
  monthAxis(months, name) {
    const room = this.x(1) - this.x(0);
    const every = months.length <= 4 && room > 12 ? 1 : [1, 2, 3, 4, 6, 12].find((step) => step * room >= 30);
    let year;
    for (const month of months.filter((month) => modulo(month, every) === 0)) {
      this.text(this.x(month), this.bottom + 16, name(month));
      if (yearOf(month) !== year) this.text(this.x(month), this.bottom + 30, (year = yearOf(month)));
    }
  }
}

/** About `count` round numbers from `low` to `high`. */
function ticks(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= count + 1);
  return range(Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)).map((n) => n * step + 0);
}

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);

/** The span of the finite values with a margin, never starting below `floor`. */
function extent(values, floor = -Infinity) {
  const known = values.filter(Number.isFinite);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const margin = high - low < 0.1 ? 0.5 : 0.06 * (high - low);
  return [Math.max(low - margin, floor), high + margin];
}

/** The observed months as [month, value], oldest first, as many as suit the forecast's length. */
function leadIn(valueAt, length = Math.max(12, DATA.leads.at(-1))) {
  const points = DATA.observedMonths.map((month, lag) => [month, valueAt(lag, month)]);
  return points.filter(([month]) => month > DATA.init - length).sort(([a], [b]) => a - b);
}

/** A chart wide and tall enough for a fan, the `observed` points and any other `values`. */
function fanChart(host, label, quantiles, observed, values, floor) {
  const reach = quantiles.flatMap((row) => [atLevel(row, 0.05), atLevel(row, 0.95)]);
  const first = observed.length ? observed[0][0] : VALID_MONTHS[0];
  const heights = extent([...reach, ...observed.map(([, value]) => value), ...values], floor);
  return new Chart(host, label, [first - 0.6, VALID_MONTHS.at(-1) + 0.6], heights);
}

/** A fan's numbers, as rows of a table. The headings say whether they are temperatures or anomalies. */
function fanRows(name, quantiles, observed, earlier, { asAnomaly, isSeason, normalOf }) {
  const levels = [0.05, 0.25, 0.5, 0.75, 0.95];
  const unit = asAnomaly ? "anomaly_degC" : "degC";
  const said = (month) => (earlier.length ? [new Map(earlier).get(month)] : []);
  const row = (month, ...values) => [name, isoMonth(month), ...[...values, ...said(month)].map((value) => rounded(value))];
  const normal = (month) => (normalOf ? [normalOf(month)] : []);
  const drawn = ["observed", ...levels.map((level) => `quantile_${level}`), ...(earlier.length ? ["last_months_mean"] : [])];
  return [
    ["place", isSeason ? "middle_month" : "month", ...(normalOf ? ["normal_degC"] : []), ...drawn.map((what) => `${what}_${unit}`)],
    ...observed.map(([month, value]) => row(month, ...normal(month), value, ...levels.map(() => NaN))),
    ...VALID_MONTHS.map((month, lead) =>
      row(month, ...normal(month), NaN, ...levels.map((level) => atLevel(quantiles[lead], level))),
    ),
  ];
}

const fanTitle = (asAnomaly) => (asAnomaly ? "From normal, °C" : "Temperature, °C");

/**
 * The fan of a cell or a target. `sea` has its `quantiles` by lead, and functions that give its `normal` by
 * lead, and its `observed` and `observedNormal` by lag, and last month's path, `earlier`.
 * A target also has the first and last month of its `season`, and may have a `threshold`, its own
 * `normalYears`, and a number of `monthsObserved` to draw.
 */
function drawSeaFan(host, name, asAnomaly, sea) {
  const normalOf = (month) =>
    month > DATA.init ? sea.normal(VALID_MONTHS.indexOf(month)) : sea.observedNormal(DATA.observedMonths.indexOf(month));
  const origin = (month) => (asAnomaly ? normalOf(month) : 0);
  const quantiles = VALID_MONTHS.map((month, lead) => sea.quantiles[lead].map((sst) => sst - origin(month)));
  const observed = leadIn(sea.observed, sea.monthsObserved).map(([month, sst]) => [month, sst - origin(month)]);
  const normals = [...observed.map(([month]) => month), ...VALID_MONTHS].map((month) => [month, asAnomaly ? 0 : normalOf(month)]);
  const heights = normals.map(([, sst]) => sst);
  const earlier = sea.earlier.map(([month, sst]) => [month, sst - origin(month)]);
  const marked = Number.isFinite(sea.threshold) ? range(...sea.season) : [];
  const threshold = marked.flatMap((month) => [-0.5, 0.5].map((side) => [month + side, sea.threshold - origin(month)]));
  const reach = [...heights, ...[...earlier, ...threshold].map(([, sst]) => sst)];
  const chart = fanChart(host, `Fan chart of ${name}`, quantiles, observed, reach, asAnomaly ? -Infinity : DATA.freezing);
  chart.yAxis(asAnomaly ? (tick) => (tick > 0 ? "+" : "") + plain(tick) : plain);
  if (sea.season) chart.box([sea.season[0] - 0.5, sea.season[1] + 0.5], [chart.y0, chart.y1], "season");
  drawFan(chart, quantiles, observed, shortMonth, sea.quantiles);
  chart.path(threshold, "threshold");
  drawLastMonth(chart, earlier);
  const isWhole = VALID_MONTHS.length === DATA.leads.at(-1) && heights.every(Number.isFinite);
  if (asAnomaly || isWhole) chart.path(normals, "normal");
  else for (const month of VALID_MONTHS) chart.path([-0.6, 0.6].map((side) => [month + side, normalOf(month)]), "normal");
  host.saved = {
    title: `${name}: ${fanTitle(asAnomaly).replace(/^./, (first) => first.toLowerCase())}`,
    normalYears: sea.normalYears,
    rows: () => fanRows(name, quantiles, observed, earlier, { asAnomaly, normalOf }),
  };
  return chart;
}

/** It starts with a ring, which lies beside the newest observation if it forecast that month. */
function drawLastMonth(chart, path) {
  const [first] = path.filter(([, value]) => Number.isFinite(value));
  chart.path(path, "last-month");
  if (first) chart.add("circle", { cx: chart.x(first[0]), cy: chart.y(first[1]), r: 3, class: "last-month" });
  const key = chart.svg.closest("figure").querySelector(".key .last-month");
  if (key) key.hidden = !first;
}

/** The line breaks at a month that was not observed, and a month that stands alone is a dot. */
function drawObserved(chart, observed) {
  const runs = [[]];
  for (const point of observed)
    if (Number.isFinite(point[1])) runs.at(-1).push(point);
    else runs.push([]);
  for (const run of runs)
    if (run.length === 1) chart.add("circle", { cx: chart.x(run[0][0]), cy: chart.y(run[0][1]), r: 1, class: "observed" });
    else chart.path(run, "observed");
}

/** Bands where the leads run on unbroken, and a bar for each lead where they do not. */
function drawFan(chart, quantiles, observed, name, readings = quantiles) {
  const last = observed.findLast(([, value]) => Number.isFinite(value));
  const unbroken = VALID_MONTHS.length > 1 && VALID_MONTHS.at(-1) - VALID_MONTHS[0] < VALID_MONTHS.length;
  const start = last && last[0] >= DATA.init - 1 && DATA.leads[0] === 1 ? [last] : [];
  const line = (level) => VALID_MONTHS.map((month, lead) => [month, atLevel(quantiles[lead], level)]);
  for (const [low, high, style] of [
    [0.05, 0.95, "outer"],
    [0.25, 0.75, "inner"],
  ]) {
    if (unbroken) chart.path([...start, ...line(high), ...line(low).reverse()], style);
    else
      line(low).forEach(([x, y], lead) => chart.box([x - 0.35, x + 0.35], [y, line(high)[lead][1]], style));
  }
  if (unbroken) chart.path([...start, ...line(0.5)], "median");
  drawObserved(chart, observed);
  line(0.5).forEach(([month, median], lead) => {
    const dot = chart.add("circle", { cx: chart.x(month), cy: chart.y(median), r: 3, class: "median" });
    const [low, middle, high] = [0.05, 0.5, 0.95].map((level) => atLevel(readings[lead], level));
    chart.add("title", {}, `${name(month)} ${yearOf(month)}: ${degrees(middle)} (${fixed(low)} to ${fixed(high)})`, dot);
  });
  chart.monthAxis(range(Math.ceil(chart.x0), Math.floor(chart.x1)), name);
}
