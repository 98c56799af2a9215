// Asking for a token, and using it for downloads, which a plain link could not.

import { request, setToken, token } from "./api.js";
import { byId, say } from "./dom.js";

/** @param {string | null} lockedBecause */
export function showAccess(lockedBecause) {
  const form = byId("sign-in");
  byId("sign-out").hidden = !token() || Boolean(lockedBecause);
  if (form.hidden === !lockedBecause) return;
  form.hidden = !lockedBecause;
  say(byId("sign-in-problem"), token() && lockedBecause ? `Refused: ${lockedBecause}.` : "");
  byId("token").focus();
}

/** @param {string | null} value */
function startAgainWith(value) {
  setToken(value);
  location.reload();
}

/** @param {HTMLAnchorElement} link */
async function download(link) {
  const label = link.textContent;
  link.inert = true;
  try {
    const response = await request(link.href);
    if (!response.ok) throw new Error((await response.json()).message);
    const name = response.headers.get("Content-Disposition")?.match(/filename="(.+)"/)?.[1];
    const file = document.createElement("a");
    file.href = URL.createObjectURL(await response.blob());
    file.download = name ?? link.download;
    file.click();
    setTimeout(() => URL.revokeObjectURL(file.href), 60000);
  } catch (error) {
    alert(`Could not download ${label}: ${error instanceof Error ? error.message : error}`);
  } finally {
    link.inert = false;
  }
}

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  /** @type {HTMLInputElement} */
  const field = byId("token");
  startAgainWith(field.value.trim());
};
byId("sign-out").onclick = () => startAgainWith(null);
addEventListener("click", (event) => {
  const link = event.target;
  if (token() && link instanceof HTMLAnchorElement && link.hasAttribute("download")) {
    event.preventDefault();
    download(link);
  }
});
