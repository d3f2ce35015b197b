// What the page's buttons do.

import { Code, type Coded, Failure, type Job } from "../protocol.js";
import { Client } from "./client.js";
import { showCosts } from "./costs.js";
import { element } from "./elements.js";
import { chosenModel, modelFlag, modelForArchive, showPresets } from "./model_choice.js";
import * as outcome from "./outcome.js";

/** A longer text may have more tokens than a message takes, so it becomes an archive. */
const LONGEST_MESSAGE = 1000;
/** Costs take another pass of the model, so for more bytes the user must ask for them. */
const MOST_EXPLAINED_UNASKED = 2000;
/** How an archive starts in base64, perhaps quoted in a mail. So does one message in 4,096. */
const ARCHIVE_START = /^[\s>]*99/;
const MESSAGE_SHAPE = /^[\s>]*[\w+/]+=*\s*$/;
const MESSAGE = { message: "on", base64: "on" };

const client = new Client(outcome.showProgress, outcome.showWarning);
const text = element("text", HTMLTextAreaElement);
const packed = element("packed", HTMLTextAreaElement);
const file = element("file", HTMLInputElement);
const cancel = element("cancel", HTMLButtonElement);
const explain = element("explain", HTMLButtonElement);
let busy = false;
let toExplain: Job | undefined;

function setBusy(value: boolean): void {
  busy = value;
  // Unlike `disabled`, this leaves the keyboard's focus where it is.
  for (const button of document.querySelectorAll(".job")) {
    button.setAttribute("aria-disabled", String(value));
  }
}

async function attempt(work: () => Promise<void>): Promise<void> {
  if (busy) return;
  setBusy(true);
  const origin = document.activeElement;
  try {
    await work();
    showPresets(await client.ask("presets", null));
  } catch (error) {
    outcome.showFailure(error);
  }
  if (document.activeElement === cancel && origin instanceof HTMLElement) origin.focus();
  outcome.showIdle();
  setBusy(false);
}

function onJob(id: string, what: string, work: () => Promise<void>): void {
  element(id, HTMLButtonElement).addEventListener("click", () =>
    attempt(() => {
      outcome.clearOutcome();
      explain.hidden = true;
      outcome.showBusy(what);
      return work();
    }),
  );
}

function bytes(count: number): string {
  return `${count.toLocaleString("en")} ${count === 1 ? "byte" : "bytes"}`;
}

function showSizes(before: number, after: number): void {
  const share = after < before ? `, ${Math.round((100 * after) / before)}% of the size` : "";
  outcome.showSummary(`${bytes(before)} became ${bytes(after)}${share}.`);
}

function showRestored({ output, repairs, smallestLead }: Coded): void {
  const lead = smallestLead === null ? "" : ` Smallest lead: ${smallestLead.toFixed(3)} nats.`;
  const repaired = repairs > 0 ? ` Tokens repaired: ${repairs}.` : "";
  outcome.showSummary(`Restored ${bytes(output.size)}, and the check holds.${lead}${repaired}`);
}

async function explainNow(): Promise<void> {
  if (!toExplain) return;
  outcome.showBusy("Costing each token");
  showCosts(await client.ask("explain", toExplain), "message" in toExplain.options);
  if (document.activeElement === explain) element("tokens", HTMLElement).focus();
  explain.hidden = true;
}

async function offerCosts(job: Job, coded: Coded): Promise<void> {
  if (coded.tokens === 0) return;
  toExplain = job;
  explain.hidden = false;
  if (job.input.size <= MOST_EXPLAINED_UNASKED) await explainNow();
}

function chosenFile(): File {
  const chosen = file.files?.[0];
  if (!chosen) throw new Failure(Code.Io, "no file is chosen; drop one here, or choose one");
  return chosen;
}

/** Null if a text box would change the bytes: it holds only Unicode, with LF line ends. */
async function asText(content: Blob): Promise<string | null> {
  try {
    const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
    const decoded = decoder.decode(await content.arrayBuffer());
    return decoded.includes("\r") ? null : decoded;
  } catch {
    return null;
  }
}

async function decompressPasted(pasted: string): Promise<Coded> {
  const input = new Blob([pasted]);
  const asMessage = () =>
    client.ask("decompress", { input, model: chosenModel(), options: MESSAGE });
  if (!ARCHIVE_START.test(pasted)) return asMessage();
  const job = { input, model: modelForArchive(), options: { base64: "on" } };
  return client.ask("decompress", job).catch(async (error: Failure) => {
    if (error.code > Code.Damaged || !MESSAGE_SHAPE.test(pasted)) throw error;
    return asMessage().catch(() => Promise.reject(error));
  });
}

onJob("compress-text", "Compressing", async () => {
  if (!text.value) throw new Failure(Code.Io, "there is no text; type or paste some");
  const input = new Blob([text.value]);
  const isMessage = input.size <= LONGEST_MESSAGE;
  const job: Job = { input, model: chosenModel(), options: isMessage ? MESSAGE : { base64: "on" } };
  packed.value = "";
  const coded = await client.ask("compress", job);
  packed.value = (await coded.output.text()).trimEnd();
  showSizes(input.size, Math.floor((packed.value.replace(/[\s=]/g, "").length * 3) / 4));
  const form = isMessage ? " --message --base64" : "";
  outcome.showCommand(`driftzip -d${form}${modelFlag(job.model, isMessage)}`);
  await offerCosts(job, coded);
});

onJob("decompress-text", "Decompressing", async () => {
  if (!packed.value.trim()) {
    throw new Failure(Code.Io, "there is nothing to decompress; paste it in the lower box");
  }
  const coded = await decompressPasted(packed.value);
  const restored = await asText(coded.output);
  text.value = restored ?? (await coded.output.text());
  showRestored(coded);
  if (restored !== null) return;
  outcome.showWarning("a text box cannot hold these bytes exactly; save them as a file");
  outcome.offerFile("message.txt", coded.output);
});

onJob("compress-file", "Compressing", async () => {
  const input = chosenFile();
  const job: Job = { input, model: chosenModel(), options: {} };
  const coded = await client.ask("compress", job);
  showSizes(input.size, coded.output.size);
  outcome.offerFile(`${input.name}.drz`, coded.output);
  outcome.showCommand(`driftzip -d${modelFlag(job.model, false)} FILE.drz`);
  await offerCosts(job, coded);
});

onJob("decompress-file", "Decompressing", async () => {
  const input = chosenFile();
  const coded = await client.ask("decompress", { input, model: modelForArchive(), options: {} });
  showRestored(coded);
  outcome.offerFile(input.name.match(/^(.+)\.drz$/is)?.[1] ?? `${input.name}.out`, coded.output);
});

onJob("forget", "Deleting", async () => {
  await client.ask("forget", null);
  outcome.showSummary("The kept models are deleted.");
});

explain.addEventListener("click", () => attempt(explainNow));
cancel.addEventListener("click", () => client.cancel());
addEventListener("keydown", ({ key }) => {
  if (key === "Escape" && busy) client.cancel();
});

addEventListener("dragover", (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dragging");
  const dropped = event.dataTransfer?.files;
  if (!dropped?.[0]) return;
  event.preventDefault();
  if (dropped.length > 1) {
    outcome.showFailure(new Failure(Code.Io, "several files were dropped; drop one at a time"));
    return;
  }
  file.files = dropped;
  element(
    /\.drz$/i.test(dropped[0].name) ? "decompress-file" : "compress-file",
    HTMLElement,
  ).click();
});

await attempt(async () => {
  outcome.showBusy("Starting");
  outcome.showSummary("Type a message or choose a file.");
});
