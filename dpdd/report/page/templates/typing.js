// Read what people type: angles, places, names and temperatures.

const tidy = (text) => text.trim().toUpperCase().replace(/[−–‐]/g, "-");

/** Degrees from −145, 145W or 145°30′15″W, where `sides` is "NS" or "EW". NaN for anything else. */
function parseDegrees(text, sides) {
  const [, before, sign, figures, after] = tidy(text).match(/^([NSEW])?\s*([-+])?(\d[^A-Z]*|\.\d+°?\s*)([NSEW])?$/) ?? [];
  const side = before ?? after;
  if (!figures || (before && after) || (side && (sign === "-" || !sides.includes(side)))) return NaN;
  const parts = figures.split(/[°º˚'′’"″”:\s]+/).filter(Boolean);
  // Only the last of degrees, minutes and seconds may have decimals.
  const isSound = parts.every((part, n) => (n === parts.length - 1 ? /^\d*[.,]?\d+$/ : /^\d+$/).test(part));
  const [whole, minutes = 0, seconds = 0] = parts.map((part) => +part.replace(",", "."));
  if (!isSound || parts.length > 3 || minutes >= 60 || seconds >= 60) return NaN;
  const value = (sign === "-" || side === sides[1] ? -1 : 1) * (whole + minutes / 60 + seconds / 3600);
  return Math.abs(value) <= (sides === "NS" ? 90 : 360) ? value : NaN;
}

/** { lat, lon }, if the text can be read in just one way. The latitude comes first, unless letters say otherwise. */
function parsePlace(text) {
  const typed = tidy(text).replace(/[()[\]]/g, "");
  if (typed.length > 80) return undefined;
  const readings = new Map();
  for (let cut = 1; cut < typed.length; cut++) {
    const [left, right] = [typed.slice(0, cut), typed.slice(cut)];
    if (!/[\s,;/NSEW]$/.test(left) && !/^[NSEW]/.test(right)) continue;
    const halves = [left.replace(/[\s,;/]+$/, ""), right];
    const orders = halves.every((half) => /[NSEW]/.test(half)) ? [halves, halves.toReversed()] : [halves];
    for (const [north, east] of orders) {
      const [lat, lon] = [parseDegrees(north, "NS"), parseDegrees(east, "EW")];
      if (!Number.isNaN(lat + lon)) readings.set(`${lat} ${lon}`, { lat, lon });
    }
  }
  return readings.size === 1 ? [...readings.values()][0] : undefined;
}

/** °C from 18, 18,5 or −1.5 °C. NaN for anything else, or for what no sea could be. */
function parseTemperature(text) {
  const [, figure] = tidy(text).match(/^([-+]?(?:\d+[.,]?\d*|[.,]\d+))\s*[°º]?\s*C?$/) ?? [];
  const value = +figure?.replace(",", ".");
  return value >= -2 && value <= 40 ? value : NaN;
}

// Letters that Unicode does not take apart into a plain one and its accent.
const PLAIN_LETTERS = { ø: "o", æ: "ae", œ: "oe", ß: "ss", ð: "d", đ: "d", þ: "th", ł: "l", ı: "i", ħ: "h", ŋ: "n" };

/** A name without its case, accents, spaces and marks, so that "tromso" finds Tromsø. */
const searchKey = (text) =>
  text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]|[ʻʼ]/gu, "")
    .replace(/./gu, (letter) => PLAIN_LETTERS[letter] ?? letter);

/** The target of that name, or else the first that has it in its name. */
function findTarget(text) {
  const key = searchKey(text);
  const named = key ? DATA.targets.filter(({ name }) => searchKey(name).includes(key)) : [];
  return named.find(({ name }) => searchKey(name) === key) ?? named[0];
}
