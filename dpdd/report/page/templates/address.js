// The view lives in the address, so that it can be shared: #view=explorer&lat=-36&lon=152&lead=3&field=sst_std.

const SECTIONS = [...document.querySelectorAll("main > section")];

/** A bare #explorer stands for #view=explorer. */
function readAddress() {
  const text = location.hash.slice(1);
  return new URLSearchParams(text && !text.includes("=") ? { view: text } : text);
}

let viewed = readAddress();

/** An undefined value leaves the address. */
function writeAddress(changes) {
  // latest.html changes each month, so a link names the outlook that it was made on.
  for (const [name, value] of Object.entries({ ...changes, issue: DATA.issue }))
    if (value === undefined) viewed.delete(name);
    else viewed.set(name, value);
  byId("link").value = `${location.href.split("#")[0]}#${viewed}`;
  try {
    history.replaceState(null, "", `#${viewed}`);
  } catch {
    // Safari refuses after a hundred changes in ten seconds, as when an arrow key is held down.
  }
}

/** The section that an address is about. One without `view` says so by what else it has. */
function sectionOf(address) {
  const has = (...keys) => keys.some((key) => address.has(key));
  const implied = has("place") ? "targets" : has("field", "lead", "lat", "target") ? "explorer" : has("index") && "indices";
  return SECTIONS.find(({ id }) => id === (address.get("view") ?? implied));
}

function setView(section) {
  writeAddress({ view: section.id });
  for (const link of document.querySelectorAll("nav a"))
    if (link.hash === `#${section.id}`) link.setAttribute("aria-current", "true");
    else link.removeAttribute("aria-current");
}

/** The section that was last used while it is in sight, and else the one that fills most of the screen. */
function sectionInSight() {
  const seen = (section) => {
    const { top, bottom } = section.getBoundingClientRect();
    return Math.min(bottom, innerHeight) - Math.max(top, byId("bar").offsetHeight);
  };
  const used = sectionOf(viewed);
  // The last section is too short ever to fill the screen.
  const isAtEnd = scrollY > 0 && scrollY + innerHeight >= document.documentElement.scrollHeight - 1;
  if (isAtEnd && !(used?.getBoundingClientRect().top > 0)) return SECTIONS.at(-1);
  if (used && seen(used) > Math.min(used.offsetHeight / 2, innerHeight / 4)) return used;
  return scrollY ? SECTIONS.reduce((best, section) => (seen(section) > seen(best) ? section : best)) : SECTIONS[0];
}

async function share() {
  const isOpen = (byId("sharing").hidden = !byId("sharing").hidden) === false;
  byId("share").setAttribute("aria-expanded", isOpen);
  if (!isOpen) return;
  setView(sectionInSight());
  byId("link").select();
  const local = location.protocol === "file:" ? " It names a file on this computer, so send the file too." : "";
  byId("link-note").textContent = `Copy this link.${local}`;
  try {
    await navigator.clipboard.writeText(byId("link").value);
    byId("link-note").textContent = `The link is copied.${local}`;
  } catch {
    // The clipboard is closed to a page that is served without https.
  }
}

function warnOfOtherIssue(address) {
  const [issue, year, month] = address.get("issue")?.match(/^(\d{4})-(\d\d)-[0-9a-f]{12}$/) ?? [];
  byId("other-issue").hidden = !issue || issue === DATA.issue;
  if (byId("other-issue").hidden) return;
  const textContent = `Open that one, from ${monthName(12 * (year - 1970) + +month - 1)}.`;
  Object.assign(byId("other-issue").querySelector("a"), { href: `forecast-${issue}.html#${address}`, textContent });
}

/** Each of `followers` shows its part of an address. */
function startAddress(followers) {
  const follow = () => {
    viewed = readAddress();
    warnOfOtherIssue(viewed);
    for (const follower of followers) follower(viewed);
    const section = sectionOf(viewed);
    const card = section?.id === "targets" && viewed.has("place") && byId("card").closest("li");
    if (!byId("other-issue").hidden || (section === SECTIONS[0] && !card)) scrollTo(0, 0);
    else (card || section)?.scrollIntoView();
  };
  follow();
  addEventListener("hashchange", follow);

  // In the capture phase, so that a control may still send the reader to another section.
  for (const section of SECTIONS)
    for (const type of ["click", "change", "keydown"]) section.addEventListener(type, () => setView(section), true);
  for (const link of document.querySelectorAll("nav a"))
    link.onclick = (event) => {
      event.preventDefault();
      goTo(byId(link.hash.slice(1)));
    };
  let pause;
  addEventListener("scroll", () => {
    clearTimeout(pause);
    pause = setTimeout(() => scrollY && setView(sectionInSight()), 250);
  });
  byId("share").onclick = share;
}

function goTo(section) {
  section.scrollIntoView();
  setView(section);
}
