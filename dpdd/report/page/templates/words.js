// Numbers, months and places as text. A month is counted from January 1970.

const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);

const modulo = (value, base) => ((value % base) + base) % base;
const yearOf = (month) => 1970 + Math.floor(month / 12);
const monthWord = (month) => MONTHS[modulo(month, 12)];
const monthName = (month) => `${monthWord(month)} ${yearOf(month)}`;
const shortMonth = (month) => monthWord(month).slice(0, 3);
const isoMonth = (month) => `${yearOf(month)}-${String(modulo(month, 12) + 1).padStart(2, "0")}`;
const seasonLetters = (month) => [-1, 0, 1].map((step) => monthWord(month + step)[0]).join("");

function periodName(first, last) {
  if (first === last) return monthName(last);
  return `${yearOf(first) === yearOf(last) ? monthWord(first) : monthName(first)} to ${monthName(last)}`;
}

const seasonName = (month) => periodName(month - 1, month + 1);
const isoPeriod = (first, last) => [...new Set([first, last])].map(isoMonth).join("/");

const plain = (value) => String(+value.toFixed(3)).replace("-", "−");
const fixed = (value, digits = 1) => (+value.toFixed(digits)).toFixed(digits).replace("-", "−");
const signed = (value, digits = 1) => (Number.isNaN(value) ? "–" : (+value.toFixed(digits) > 0 ? "+" : "") + fixed(value, digits));
const degrees = (value) => `${fixed(value)}\u00a0°C`;

const span = (low, high, write = fixed) => [...new Set([write(low), write(high)])].join(" to ");

function fromNormal(anomaly) {
  if (Number.isNaN(anomaly)) return "in months whose normal is not known";
  if (Math.abs(anomaly) < 0.05) return "close to normal";
  return `${degrees(Math.abs(anomaly))} ${anomaly > 0 ? "above" : "below"} normal`;
}

const rounded = (value, digits = 2) => (Number.isFinite(value) ? +value.toFixed(digits) : NaN);

function chance(probability) {
  if (!Number.isFinite(probability)) return "–";
  if (probability < 0.005) return "<1%";
  return probability >= 0.995 ? ">99%" : `${Math.round(100 * probability)}%`;
}

const eastOfGreenwich = (lon) => +(modulo(lon + 180, 360) - 180).toFixed(3);
const latitudeName = (lat) => `${plain(Math.abs(lat))}°${lat > 0 ? "N" : lat < 0 ? "S" : ""}`;

function longitudeName(lon) {
  const east = eastOfGreenwich(lon);
  return `${plain(Math.abs(east))}°${east % 180 === 0 ? "" : east > 0 ? "E" : "W"}`;
}

const placeName = ({ lat, lon }) => `${latitudeName(lat)}, ${longitudeName(lon)}`;

const byId = (id) => document.getElementById(id);

/** An HTML element. Strings among its children stay text. */
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Each of `rows` is [title, texts]. */
function fillTable(table, headings, rows) {
  const row = (title, texts, tag) =>
    element("tr", {}, element("th", {}, title), ...texts.map((text) => element(tag, {}, text)));
  table.replaceChildren(row("", headings, "th"), ...rows.map(([title, texts]) => row(title, texts, "td")));
}

const monthHeadings = (name) => VALID_MONTHS.map((month) => `${name(month)} ${yearOf(month)}`);
