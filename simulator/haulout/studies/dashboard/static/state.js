// What this tab has open. It outlasts a reload.

import { ask, token } from "./api.js";

const kept = JSON.parse(sessionStorage.getItem(token) ?? "null");

export const isFresh = !kept;
export const state = kept ?? {
  tab: String(Math.random()),
  project: {}, // by kind: {id, file, content}; the pinned scenario is "baseline"
  saved: {}, // by kind: the content as it was opened or last saved
  data: {}, // by kind of data: the file, and the choices of columns
  work: {}, // by screen: its latest job
};

const listeners = [];

export function onChange(listener) {
  listeners.push(listener);
}

export function changed() {
  try {
    sessionStorage.setItem(token, JSON.stringify(state));
  } catch {
    sessionStorage.removeItem(token); // too large to keep; the warning on leaving still guards it
  }
  listeners.forEach((listener) => listener());
}

export function unsaved(kinds = Object.keys(state.project)) {
  const differs = (kind) => JSON.stringify(state.project[kind].content) !== state.saved[kind];
  return kinds.some((kind) => kind !== "baseline" && state.project[kind] && differs(kind));
}

/** The kinds worth saving: a study's page that was only looked at has nothing in it. */
export function inUse() {
  const isUsed = (kind) => !state.project[kind].isBlank || kind === "run" || unsaved([kind]) || state.work[kind];
  return Object.keys(state.project).filter(isUsed);
}

export function markSaved(kinds = Object.keys(state.project)) {
  for (const kind of kinds) state.saved[kind] = JSON.stringify(state.project[kind].content);
  changed();
}

/** Take in what the server opened, by kind. Gives false if the user would rather keep what is open. */
export function adopt(opened) {
  const kinds = Object.keys(opened);
  if (unsaved(kinds) && !confirm("What is open has changes that are not saved. Discard them?")) return false;
  if (opened.run) delete state.project.baseline;
  for (const kind of kinds) delete state.work[kind];
  Object.assign(state.project, opened);
  markSaved(kinds);
  return true;
}

export function check(kind) {
  const { project } = state;
  return ask("check", { opened: project[kind], pinned: project.baseline, scenario: kind === "run" ? null : project.run });
}

const forms = {};

export async function formOf(kind) {
  return (forms[kind] ??= (await ask("form", { kind })).fields);
}

export function go(screen) {
  location.hash = screen;
}

export function redraw() {
  changed();
  dispatchEvent(new Event("redraw"));
}
