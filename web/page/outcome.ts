// The panel that shows a job's progress and how it ended.

import { Code, Failure, type Progress } from "../protocol.js";
import { hideCosts } from "./costs.js";
import { element, withText } from "./elements.js";

/** They stand in for the library's remedies where those name the program's flags. */
const REMEDIES: Partial<Record<Code, string>> = {
  [Code.MissingModel]: "pick that model's files from your disk, under Model",
  [Code.WrongModel]: "choose that model under Model",
  [Code.WrongPrime]: "open it with the driftzip program, and give that text with --prime",
  [Code.Drift]: "open it with the driftzip program, which has more ways to repair it",
  [Code.Limit]: "open it with the driftzip program, where the limit can be raised",
  [Code.Engine]: "choose another model, or use the driftzip program",
  [Code.Io]: "close other tabs to free memory, or use the driftzip program",
  [Code.NotAnArchive]: "choose a file that driftzip wrote",
};

const running = element("running", HTMLElement);
const bar = element("progress", HTMLProgressElement);
const status = element("status", HTMLElement);
const alarm = element("error", HTMLElement);
const warnings = element("warnings", HTMLElement);
const command = element("command", HTMLElement);
const save = element("save", HTMLAnchorElement);
let doing = "";
let summary = "";

function sentence(text: string): string {
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}

function forThePage({ code, message }: Failure): string {
  const cut = message.lastIndexOf("; ");
  const remedy = REMEDIES[code];
  const namesFlags = cut >= 0 && /--[a-z]|hf:|DRIFTZIP_/.test(message.slice(cut));
  return sentence(remedy && namesFlags ? `${message.slice(0, cut)}; ${remedy}` : message);
}

export function megabytes(bytes: number): string {
  return `${Math.round(bytes / 1e6)} MB`;
}

export function clearOutcome(): void {
  summary = "";
  warnings.replaceChildren();
  command.hidden = save.hidden = true;
  URL.revokeObjectURL(save.href);
  hideCosts();
}

export function showBusy(what: string): void {
  doing = what;
  status.textContent = `${summary} ${what}…`.trim();
  alarm.textContent = "";
  bar.removeAttribute("value");
  running.hidden = false;
  element("outcome", HTMLElement).scrollIntoView({ block: "nearest" });
}

export function showIdle(): void {
  running.hidden = true;
  status.textContent = summary;
}

export function showProgress({ stage, done, total }: Progress): void {
  const what = {
    download: `Fetching the model, once (${megabytes(total)})`,
    prepare: "Preparing the model",
    code: doing,
  }[stage];
  const line = `${summary} ${what}…`.trim();
  if (status.textContent !== line) status.textContent = line; // A screen reader says each change.
  if (done > 0 && total > 0) bar.value = done / total;
  else bar.removeAttribute("value");
}

export function showWarning(line: string): void {
  warnings.append(withText("li", sentence(line)));
}

export function showSummary(text: string): void {
  status.textContent = summary = text;
}

export function showFailure(error: unknown): void {
  if (error instanceof Failure && error.code === Code.Cancelled) summary ||= "Cancelled.";
  else if (error instanceof Failure) alarm.textContent = forThePage(error);
  else alarm.textContent = `The page failed (${error}); reload it.`;
}

export function showCommand(words: string): void {
  element("command-text", HTMLElement).textContent = words;
  command.hidden = false;
}

export function offerFile(name: string, content: Blob): void {
  // This type keeps a browser from showing the bytes as a page.
  save.href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  save.download = name;
  save.textContent = `Save ${name}`;
  save.hidden = false;
}
