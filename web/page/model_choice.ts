// The list of presets, and the user's own model.

import type { Model, PresetSummary } from "../protocol.js";
import { element } from "./elements.js";
import { megabytes } from "./outcome.js";

const DEFAULT = "smollm2-135m";
const PICKED = "";
/** A larger model does not fit in WebAssembly's 4 GB while it is converted. */
const LARGEST_DOWNLOAD = 1e9;

const list = element("model", HTMLSelectElement);
const picker = element("model-files", HTMLInputElement);

function showName(): void {
  element("model-name", HTMLElement).textContent = list.selectedOptions[0]?.text ?? "";
}

export function showPresets(presets: PresetSummary[]): void {
  const chosen = list.options.length > 0 ? list.value : DEFAULT;
  const options = presets
    .filter(({ bytes }) => bytes <= LARGEST_DOWNLOAD)
    .map(({ name, bytes, kept }) => {
      const state = kept ? "kept in this browser" : `${megabytes(bytes)} to fetch`;
      return new Option(`${name} (${state})`, name);
    });
  list.replaceChildren(...options, ...[...list.options].filter(({ value }) => value === PICKED));
  list.value = chosen;
  showName();
}

export function chosenModel(): Model {
  if (list.options.length === 0) return DEFAULT;
  return list.value === PICKED ? [...(picker.files ?? [])] : list.value;
}

/** An archive names its own preset, so only a model from the disk has a say. */
export function modelForArchive(): Model {
  const model = chosenModel();
  return typeof model === "string" ? "" : model;
}

/** What the program must be told about the model of a message, or of an archive. */
export function modelFlag(model: Model, isMessage: boolean): string {
  if (typeof model !== "string") return " --model MODEL";
  return isMessage && model !== DEFAULT ? ` --model ${model}` : "";
}

list.addEventListener("change", showName);
picker.addEventListener("change", () => {
  for (const option of [...list.options]) if (option.value === PICKED) option.remove();
  const names = [...(picker.files ?? [])].map(({ name }) => name);
  if (names.length > 0) list.add(new Option(`${names.join(", ")} (from your disk)`, PICKED));
  list.value = names.length > 0 ? PICKED : DEFAULT;
  showName();
});
