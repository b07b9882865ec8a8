// The view lives in the address, so that it can be shared: #lat=-36&lon=152&lead=3&field=sst_std.

const readAddress = () => new URLSearchParams(location.hash.slice(1));

/** An undefined value leaves the address. */
function writeAddress(changes) {
  const address = new URLSearchParams(location.hash.includes("=") ? location.hash.slice(1) : "");
  for (const [name, value] of Object.entries(changes))
    if (value === undefined) address.delete(name);
    else address.set(name, value);
  try {
    history.replaceState(null, "", `#${address}`);
  } catch {
    // Safari refuses after a hundred changes in ten seconds, as when an arrow key is held down.
  }
}
