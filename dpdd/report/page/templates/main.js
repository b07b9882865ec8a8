// Unpack the forecast, start each part of the page, and show the view that the address asks for.

function showAge() {
  const today = new Date();
  const age = 12 * (today.getUTCFullYear() - 1970) + today.getUTCMonth() - DATA.init;
  if (age > 0) byId("age").textContent = age === 1 ? ", last month" : `, ${age} months ago`;
  if (byId("aged")) byId("aged").hidden = age <= DATA.staleMonths;
}

function startIndices() {
  const choice = byId("index");
  const draw = () => showIndex(choice.value);
  choice.onchange = () => {
    draw();
    writeAddress({ index: choice.value });
  };
  const follow = (address) => {
    choice.value = Object.hasOwn(DATA.indices, address.get("index")) ? address.get("index") : choice.options[0].value;
    draw();
  };
  return { draw, follow };
}

async function start() {
  showAge();
  const forecast = await loadForecast();
  const indices = byId("index") && startIndices();
  const explorer = startExplorer(forecast, () => indices?.draw());
  // Each part can `draw` itself again, and `follow` an address.
  const parts = [explorer, indices, byId("targets") && startTargets(forecast.fields, explorer)].filter(Boolean);
  if (byId("earlier-oni")) parts.push({ draw: showEarlierOni, follow: showEarlierOni });
  for (const host of document.querySelectorAll(".chart")) offerSaving(host, host.closest("figure").querySelector(".saving"));
  offerSaving(byId("map"), byId("map-saving"));

  let width = document.body.clientWidth;
  addEventListener("resize", () => {
    // A phone also fires `resize` when its address bar slides away.
    if (width === document.body.clientWidth) return;
    width = document.body.clientWidth;
    for (const { draw } of parts) draw();
  });
  startAddress(parts.map(({ follow }) => follow));
  document.body.dataset.ready = "true";
}

start();
