// Asking the server. Each name is a method of Workbench, in actions.py.

import { el } from "./dom.js";

export const token = new URLSearchParams(location.search).get("token") ?? localStorage.token ?? "";
localStorage.token = token;

export async function ask(action, given = {}) {
  const response = await fetch(`api/${action}`, {
    method: "POST",
    headers: { "Content-Type": "application/json", "X-Token": token },
    body: JSON.stringify(given),
  }).catch(() => {
    throw new Error("The workbench has stopped. Start it again with: haulout dashboard");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export function reportAddress(path) {
  return `report/${token}/${path.split("/").map(encodeURIComponent).join("/")}`;
}

/** A button that copies a file from anywhere into the folder, and passes on its name there. */
export function uploader(label, then, accept) {
  async function send({ target }) {
    const [file] = target.files;
    if (!file) return;
    if (file.size > 100e6) throw new Error(`${file.name} is over 100 MB. Put it in the folder, and choose it there.`);
    const reader = new FileReader();
    await new Promise((onload, onerror) => Object.assign(reader, { onload, onerror }).readAsDataURL(file));
    target.value = "";
    await then((await ask("upload", { name: file.name, content: reader.result.split(",")[1] ?? "" })).file);
  }
  return el("label.button", label, el("input.unseen", { type: "file", accept, onchange: send }));
}
