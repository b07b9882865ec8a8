// What a daily record adds to a card: heat stress, days in a marine heatwave, and days past the threshold.

const DHW_LEVELS = [4, 8];
const LATER_PEAK = 1.25; // a peak outside the season is told if it is so many times the season's own
const MONTHS_LISTED = 4; // of a longer season, only the month with the most heatwave days is told

const whole = (value) => fixed(value, 0);

function withRange(quantiles, write) {
  const [low, median, high] = [0.05, 0.5, 0.95].map((level) => write(atLevel(quantiles, level)));
  return `${median} (${low} to ${high})`;
}

/** The lead whose quantiles are the highest. */
const highest = (leads, quantiles) => leads.reduce((best, lead) => (average(quantiles[lead]) > average(quantiles[best]) ? lead : best));

function showHeat(season) {
  const { target } = season;
  const paragraphs = [describeStress(season), describeHeatwaveDays(season)].filter(Boolean);
  const figure = byId("card-heat").querySelector("figure");
  byId("card-heat").hidden = !paragraphs.length;
  byId("card-heat-text").replaceChildren(...paragraphs.map(([title, text]) => element("p", {}, element("strong", {}, title), ` ${text}`)));
  figure.hidden = !paragraphs.length;
  figure.querySelector(".key .threshold").hidden = !target.dhw;
  if (target.dhw) drawByMonth(figure, season, target.dhw, "Highest Degree Heating Weeks of each month", "dhw");
  else if (!figure.hidden) drawByMonth(figure, season, target.heatwaveDays, "Days in a marine heatwave", "heatwave_days");
}

function describeStress({ target, leads }) {
  if (!target.dhw) return undefined;
  const told = (lead) => {
    const [four, eight] = target.dhwOdds[lead].map(chance);
    return `${monthName(VALID_MONTHS[lead])}, at about ${withRange(target.dhw[lead], fixed)}. The chance of 4 or more then is ${four}, and of 8 or more ${eight}.`;
  };
  const known = range(0, VALID_MONTHS.length - 1).filter((lead) => target.dhw[lead].every(Number.isFinite));
  const inSeason = leads.filter((lead) => known.includes(lead));
  const [seasonPeak, peak] = [inSeason.length ? highest(inSeason, target.dhw) : undefined, highest(known, target.dhw)];
  const reach = (lead) => (lead === undefined ? 0 : atLevel(target.dhw[lead], 0.95));
  const sentences = [];
  if (reach(seasonPeak) >= 0.05) sentences.push(`In these months, Degree Heating Weeks should be highest in ${told(seasonPeak)}`);
  else if (inSeason.length) sentences.push("Degree Heating Weeks should stay at zero in these months.");
  if (reach(peak) > LATER_PEAK * reach(seasonPeak)) sentences.push(`Over the whole forecast, the stress peaks in ${told(peak)}`);
  sentences.push(`Heat is counted above a maximum monthly mean of ${degrees(target.mmm)}.`);
  sentences.push("Where there are corals, bleaching is likely from 4, and severe from 8.");
  return ["Heat stress.", sentences.join(" ")];
}

function describeHeatwaveDays({ target, leads }) {
  const known = leads.filter((lead) => target.heatwaveDays?.[lead].every(Number.isFinite));
  if (!known.length) return undefined;
  const isLong = known.length > MONTHS_LISTED;
  const months = (isLong ? [highest(known, target.heatwaveDays)] : known).map(
    (lead) => `${withRange(target.heatwaveDays[lead], whole)} in ${monthName(VALID_MONTHS[lead])}`,
  );
  return ["Days in a marine heatwave.", `${isLong ? "At the most, expect" : "Expect"} about ${listed(months)}. Brackets hold 90% ranges.`];
}

/** The page holds no daily paths, so this is only for the place's own season and threshold. */
function daysPast({ target, isOwn }, { side, threshold }) {
  return isOwn && side === target.briefing.side && threshold === target.briefing.threshold ? target.days : undefined;
}

function describeDays(season, choice) {
  const [days, { side }] = [daysPast(season, choice), choice];
  if (!days) return [];
  return [`By the day, expect about ${whole(days.median)} of its ${days.of} days to be ${side} it, with a 90% chance of ${span(days.low, days.high, whole)}.`];
}

function drawByMonth(figure, { target, first, last }, quantiles, title, column) {
  const host = figure.querySelector(".chart");
  const lines = column === "dhw" ? DHW_LEVELS : [];
  const rows = quantiles.map((row) => row.map((value) => value ?? NaN));
  const top = Math.max(...lines, 5, ...rows.map((row) => atLevel(row, 0.95)).filter(Number.isFinite));
  const chart = new Chart(host, title, [VALID_MONTHS[0] - 0.6, VALID_MONTHS.at(-1) + 0.6], [0, 1.06 * top]);
  figure.querySelector("figcaption").textContent = title;
  figure.querySelector(".key .season").textContent = periodName(first, last);
  chart.box([Math.max(first, VALID_MONTHS[0]) - 0.5, last + 0.5], [chart.y0, chart.y1], "season");
  chart.yAxis();
  VALID_MONTHS.forEach((month, lead) => {
    const at = (level) => atLevel(rows[lead], level);
    if (Number.isNaN(at(0.5))) return;
    chart.box([month - 0.35, month + 0.35], [at(0.05), at(0.95)], "outer");
    chart.box([month - 0.35, month + 0.35], [at(0.25), at(0.75)], "inner");
    chart.path([-0.35, 0.35].map((side) => [month + side, at(0.5)]), "median");
  });
  for (const level of lines) chart.path([chart.x0, chart.x1].map((x) => [x, level]), "threshold");
  chart.monthAxis(range(VALID_MONTHS[0], VALID_MONTHS.at(-1)), shortMonth);
  const levels = [0.05, 0.25, 0.5, 0.75, 0.95];
  host.saved = {
    title: `${target.name}: ${title.replace(/^./, (letter) => letter.toLowerCase())}`,
    note: lines.length ? `Counted from a maximum monthly mean of ${degrees(target.mmm)}.` : "",
    normalYears: normalYearsOf(target),
    rows: () => [
      ["place", "month", ...levels.map((level) => `${column}_quantile_${level}`), ...lines.map((level) => `probability_of_${level}`)],
      ...VALID_MONTHS.map((month, lead) => [
        target.name,
        isoMonth(month),
        ...levels.map((level) => rounded(atLevel(rows[lead], level))),
        ...lines.map((_, n) => rounded(target.dhwOdds[lead][n], 3)),
      ]),
    ],
  };
}

/** Rows for the card's table. */
function heatRows({ dhw, dhwOdds, heatwaveDays }) {
  const ranges = (quantiles, write) => quantiles.map((row) => (row.every(Number.isFinite) ? withRange(row, write) : "–"));
  return [
    ...(dhw ? [["Highest Degree Heating Weeks", ranges(dhw, fixed)]] : []),
    ...(dhw ? DHW_LEVELS.map((level, n) => [`Chance of ${level} or more`, dhwOdds.map((odds) => chance(odds[n]))]) : []),
    ...(heatwaveDays ? [["Days in a heatwave", ranges(heatwaveDays, whole)]] : []),
  ];
}
