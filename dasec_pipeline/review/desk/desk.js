// The page fetches itself anew. If that fails it says so, since an old green must never pass for the present.
const REFRESH_MS = 4000, PATIENCE_MS = 15000;
let shown = document.getElementById("desk").innerHTML;

async function refresh() {
  const reply = await fetch(location.origin + location.pathname, { cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!reply.ok) throw new Error(reply.statusText);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html"), desk = page.getElementById("desk");
  if (desk.innerHTML === shown) return;
  shown = desk.innerHTML;
  for (const unfolded of document.querySelectorAll("details[open]")) page.getElementById(unfolded.id)?.setAttribute("open", "");
  document.title = page.title;
  document.getElementById("desk").replaceWith(desk);
}

async function keepFresh() {
  const isFresh = await refresh().then(() => true, () => false);
  document.getElementById("stale").hidden = isFresh;
  if (!isFresh) [document.title, shown] = ["Not refreshed · dasec desk", ""];
  setTimeout(keepFresh, REFRESH_MS);
}
setTimeout(keepFresh, REFRESH_MS);
