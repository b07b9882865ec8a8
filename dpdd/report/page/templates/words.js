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

function seasonName(month) {
  const first = yearOf(month - 1) === yearOf(month + 1) ? monthWord(month - 1) : monthName(month - 1);
  return `${first} to ${monthName(month + 1)}`;
}

const plain = (value) => String(+value.toFixed(3)).replace("-", "−");
const fixed = (value, digits = 1) => (+value.toFixed(digits)).toFixed(digits).replace("-", "−");
const signed = (value, digits = 1) => (+value.toFixed(digits) > 0 ? "+" : "") + fixed(value, digits);
const degrees = (value) => `${fixed(value)}\u00a0°C`;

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

/** Degrees from −145, 145W or 145°30′W, where `sides` is "NS" or "EW". NaN for anything else. */
function parseDegrees(text, sides) {
  const typed = text.trim().toUpperCase().replace(/[−–‐]/g, "-").replaceAll(",", ".");
  const angle = /^([A-Z])?\s*([-+])?(\d*\.?\d+)\s*(?:[°º\s]\s*(?:(\d*\.?\d+)\s*['′’]?)?)?\s*([A-Z])?$/;
  const [found, before, sign, whole, minutes = 0, after] = typed.match(angle) ?? [];
  const side = before ?? after;
  if (!found || (before && after) || minutes >= 60 || (side && (sign === "-" || !sides.includes(side)))) return NaN;
  const value = (sign === "-" || side === sides[1] ? -1 : 1) * (+whole + minutes / 60);
  return Math.abs(value) <= (sides === "NS" ? 90 : 360) ? value : NaN;
}

const byId = (id) => document.getElementById(id);

/** An HTML element. Strings among its children stay text. */
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** A column for each month forecast, as `name` calls it. Each of `rows` is [title, texts]. */
function fillTable(table, name, rows) {
  const row = (title, texts, tag) =>
    element("tr", {}, element("th", {}, title), ...texts.map((text) => element(tag, {}, text)));
  const months = VALID_MONTHS.map((month) => `${name(month)} ${yearOf(month)}`);
  table.replaceChildren(row("", months, "th"), ...rows.map(([title, texts]) => row(title, texts, "td")));
}
