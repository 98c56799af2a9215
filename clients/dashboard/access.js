// The sign-in form, which asks for a token, and downloads that need one. A plain link cannot send
// an Authorization header, so with a token the file is fetched by script.

import { request, setToken, token } from "./api.js";
import { byId, showText } from "./dom.js";

/**
 * Shows the sign-in form if the server has refused access, and hides it otherwise.
 * @param {string | null} authProblem the server's reason
 */
export function showAccess(authProblem) {
  const form = byId("sign-in");
  byId("sign-out").hidden = !token() || Boolean(authProblem);
  if (form.hidden === !authProblem) return;
  form.hidden = !authProblem;
  showText(byId("sign-in-problem"), token() && authProblem ? `Refused: ${authProblem}.` : "");
  byId("token").focus();
}

/** @param {string | null} value */
function reloadWithToken(value) {
  setToken(value);
  location.reload();
}

/** Fetches a link's file with the token, and saves it. @param {HTMLAnchorElement} link */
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
  reloadWithToken(field.value.trim());
};
byId("sign-out").onclick = () => reloadWithToken(null);
addEventListener("click", (event) => {
  const link = event.target;
  if (token() && link instanceof HTMLAnchorElement && link.hasAttribute("download")) {
    event.preventDefault();
    download(link);
  }
});
