// Save any chart, or the map, as a picture and as CSV. Whatever draws one leaves its `saved` on the host:
// { title, rows() }.

const PAINT = "fill fill-opacity stroke stroke-width stroke-opacity stroke-dasharray opacity font".split(" ");
const SHARPNESS = 2; // pixels of the picture for one of the page

function offerSaving(host, place) {
  const button = (text, label, save) => {
    const node = element("button", { type: "button", onclick: save }, text);
    node.setAttribute("aria-label", label);
    return node;
  };
  place.append(
    button("Save picture", "Save picture of this chart", async () => download(await pictureOf(host), host, "png")),
    button("Save CSV", "Save CSV of this chart", () => download(csvOf(host.saved.rows()), host, "csv")),
  );
}

function download(blob, host, suffix) {
  const stem = host.saved.title.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80);
  const link = element("a", { href: URL.createObjectURL(blob), download: `${stem}-from-${isoMonth(DATA.init)}.${suffix}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** Text that a spreadsheet would run as a formula gets a leading quote. The mark tells Excel it is UTF-8. */
function csvOf(rows) {
  const cell = (value) => {
    if (typeof value !== "string") return Number.isFinite(value) ? value : "";
    const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
    return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const text = rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
  return new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" });
}

/** With its title, its key and where it comes from, so that it can stand alone. */
async function pictureOf(host) {
  const image = host instanceof HTMLCanvasElement ? host : await imageOf(host.firstChild);
  const [width, height, margin] = [Math.max(host.clientWidth, 420), host.clientHeight, 14];
  const bars = host.saved.ramps ?? [];
  const canvas = element("canvas", {
    width: SHARPNESS * (width + 2 * margin),
    height: SHARPNESS * (height + 107 + 44 * bars.length),
  });
  const pen = canvas.getContext("2d");
  const fill = (colour, ...box) => Object.assign(pen, { fillStyle: colour }).fillRect(...box);
  const write = (text, x, y, font = "11px", textAlign = "left") =>
    Object.assign(pen, { fillStyle: "#17232e", font: `${font} Arial, sans-serif`, textAlign }).fillText(text, x, y, width);
  fill("#fff", 0, 0, canvas.width, canvas.height);
  pen.setTransform(SHARPNESS, 0, 0, SHARPNESS, SHARPNESS * margin, 0);
  write(host.saved.title, 0, 24, "bold 14px");
  pen.drawImage(image, 0, 34, host.clientWidth, height);

  let [x, y] = [0, height + 46];
  for (const { caption, colours, ticks } of bars) {
    const step = Math.min(width / colours.length, 36);
    colours.forEach((colour, i) => fill(colour, i * step, y, step, 10));
    colours.forEach((_, i) => write(ticks[i], i * step, y + 21, "10px", "center"));
    write(caption, 0, y + 34);
    y += 44;
  }
  for (const entry of host.closest("figure")?.querySelectorAll(".key span:not([hidden])") ?? []) {
    if (x + 18 + pen.measureText(entry.textContent).width > width) [x, y] = [0, y + 15];
    const mark = getComputedStyle(entry, "::before");
    const thickness = parseFloat(mark.height);
    fill(mark.backgroundImage === "none" ? mark.backgroundColor : "#7c8791", x, y + 6 - thickness / 2, 14, thickness);
    write(entry.textContent, x + 18, y + 10);
    x += 30 + pen.measureText(entry.textContent).width;
  }
  if (host.saved.note) write(host.saved.note, 0, y + 10);
  write(DATA.credit, 0, y + 34, "10px");
  return new Promise((resolve) => canvas.toBlob(resolve));
}

/** A lone SVG knows nothing of the page's styles, so each part takes its own along. */
async function imageOf(svg) {
  const copy = svg.cloneNode(true);
  const parts = copy.querySelectorAll("*");
  svg.querySelectorAll("*").forEach((part, i) => {
    const style = getComputedStyle(part);
    for (const name of PAINT) parts[i].style.setProperty(name, style.getPropertyValue(name));
  });
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
  await image.decode();
  return image;
}
