// Why a cell, a target or an index is forecast as it is, and how that has moved since last month.

const NOTABLE = { degrees: 0.05, share: 0.15 }; // a smaller part goes unmentioned
const ROW = 22; // pixels for each bar

const listed = (words) => [words.slice(0, -1).join(", "), words.at(-1)].filter(Boolean).join(" and ");
const sum = (parts) => parts.reduce((total, { value }) => total + value, 0);

/** Each of `parts` has a `value` and a `phrase`. They add up to `total`. */
function describeDrivers(period, total, parts, isIndex) {
  const pulling = (sign) =>
    parts.filter(({ value }) => sign * value > 0).sort((a, b) => Math.abs(b.value) - Math.abs(a.value));
  const [along, against] = total < 0 ? [pulling(-1), pulling(1)] : [pulling(1), pulling(-1)];
  const least = Math.max(NOTABLE.degrees, NOTABLE.share * Math.abs(sum(along)));
  const named = (some) => some.filter(({ value }) => Math.abs(value) >= least).map(({ phrase }) => phrase);
  const [[first, ...others], opposed] = [named(along), listed(named(against))];
  if (Math.abs(total) < 0.05) {
    const [up, down] = [1, -1].map((sign) => listed(named(pulling(sign))));
    return up && down
      ? `In ${period}, a rise from ${up} is cancelled by ${down}.`
      : `In ${period}, no driver moves it far from normal.`;
  }
  const cause = !first
    ? "to several small parts"
    : along[0].value / sum(along) <= 0.5
      ? `${others.length ? "" : "in part "}to ${listed([first, ...others])}`
      : `mostly to ${first}${others.length ? ` and partly to ${listed(others)}` : ""}`;
  const subject = `The ${isIndex ? "value" : total > 0 ? "warmth" : "coolness"} in ${period} (${signed(total)}\u00a0°C)`;
  return `${subject} is owed ${cause}${opposed ? `, and is held back by ${opposed}` : ""}.`;
}

function drawDrivers(host, { name, months, anomaly: total, normalYears }, parts) {
  const bars = [...parts, { key: "total", label: "Forecast anomaly", value: total }];
  host.style.height = `${ROW * bars.length + 8}px`;
  const values = [0, ...bars.map(({ value }) => value)];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const chart = new Chart(host, `Drivers of ${name}`, [low, Math.max(high, low + 0.3)], [bars.length, 0]);
  Object.assign(chart, { left: 164, right: chart.right + 10, top: 4, bottom: 4 + ROW * bars.length });
  chart.path([[low, parts.length], [chart.x1, parts.length]], "grid");
  bars.forEach(({ label, value }, row) => {
    const [isTotal, y] = [row === parts.length, chart.y(row + 0.5) + 4];
    const style = isTotal ? "total" : value > 0 ? "warmer" : "cooler";
    chart.box([Math.min(value, 0), Math.max(value, 0)], [row + 0.82, row + 0.18], style);
    const text = chart.text(0, y, label, "start", isTotal ? "on-light" : "");
    for (const letters = [...label].slice(0, 40); text.getComputedTextLength() > 116; letters.pop())
      text.textContent = `${letters.join("")}…`;
    chart.add("title", {}, label, text);
    chart.text(chart.left - 10, y, signed(value, 2), "end", "on-light");
  });
  chart.rule(0, "axis");
  host.saved = {
    title: `${name}, ${periodName(...months)}: drivers, °C`,
    normalYears,
    note: DATA.caveat,
    rows: () => [
      ["place", "month", "driver", "meaning", "part_degC"],
      ...bars.map(({ key, label, value }) => [name, isoPeriod(...months), key, label, rounded(value)]),
    ],
  };
}

/** `step` is from last month's mean, and `expected` its [5%, mean, 95%] for the month that is now `observed`. */
function describeChange(period, { step, expected, observed }, write) {
  const sentences = [];
  if (Math.abs(step) < 0.05) sentences.push(`The outlook for ${period} has hardly moved.`);
  else if (Number.isFinite(step)) sentences.push(`The outlook for ${period} has ${step > 0 ? "risen" : "fallen"} by ${degrees(Math.abs(step))}.`);
  else sentences.push(`Last month's forecast did not cover ${period}.`);
  if ([observed, expected?.[1]].every(Number.isFinite)) {
    const [low, middle, high] = expected;
    const side = observed > high + DATA.degreeStep ? "above" : observed < low - DATA.degreeStep ? "below" : "within";
    sentences.push(
      `${monthName(DATA.init)} came in at ${write(observed)}\u00a0°C against a forecast of ${write(middle)}, ${side} its 90% range.`,
    );
  }
  return sentences.join(" ");
}

/** Last month's means as [month, value], from the month that has since been observed. */
function earlierPath(earlier, expected) {
  const path = [[DATA.init, expected?.[1]], ...VALID_MONTHS.map((month, lead) => [month, earlier?.[lead]])];
  return path.filter(([, value]) => Number.isFinite(value));
}

/** The row of a table for that, if last month's forecast had it. */
const changeRows = ({ mean, earlier }) =>
  earlier ? [["Since last month, °C", earlier.map((then, lead) => (then === null ? "–" : signed(mean[lead] - then)))]] : [];

/**
 * Fill the `.reasons` in `holder`. `subject` has a `name`, its first and last `months`, their `anomaly`, its
 * `parts` and their `drivers`, of which the `unseen` are left out; and what describeChange needs.
 */
function showReasons(holder, subject) {
  const period = periodName(...subject.months);
  const [why, change] = [".why", ".change"].map((part) => holder.querySelector(part));
  if (why) why.hidden = !subject.parts?.every(Number.isFinite) || !Number.isFinite(subject.anomaly);
  if (why && !why.hidden) {
    const parts = subject.drivers.map(([key, label, phrase], n) => {
      const value = subject.parts[n];
      return { key, label, value, phrase: key === "trend" && value > 0 && !subject.isIndex ? "long-term warming" : phrase };
    }).filter(({ key, value }) => value !== 0 || !subject.unseen.includes(key));
    why.querySelector(".sentence").textContent = describeDrivers(period, subject.anomaly, parts, subject.isIndex);
    drawDrivers(why.querySelector(".chart"), subject, parts);
  }
  if (change) {
    change.hidden = !subject.isCompared;
    change.lastElementChild.textContent = describeChange(periodName(...(subject.comparedMonths ?? subject.months)), subject, subject.isIndex ? signed : fixed);
  }
}
