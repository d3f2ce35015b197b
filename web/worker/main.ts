// Runs the page's requests, one at a time. The page cancels one by ending the worker.

import { Code, type Coded, Failure, type Job, type Report, type Request } from "../protocol.js";
import { Library, type Listener, PresetMissing } from "./library.js";
import { Models } from "./models.js";

const INPUT = "/job/input";
const OUTPUT = "/job/output";
const REPORT_EVERY_MS = 100;

const send = (report: Report): void => postMessage(report);

let lastReport = { stage: "", time: 0 };
const listener: Listener = {
  progress(progress) {
    const time = performance.now();
    if (progress.stage === lastReport.stage && time - lastReport.time < REPORT_EVERY_MS) return;
    lastReport = { stage: progress.stage, time };
    send({ kind: "progress", progress });
  },
  warning: (line) => send({ kind: "warning", line }),
};

let started: { library: Library; models: Models } | undefined;

async function run<Result>(
  library: Library,
  models: Models,
  action: string,
  job: Job,
): Promise<Result> {
  const options = { ...job.options, model: await models.nameOf(job.model) };
  await library.write(INPUT, job.input);
  library.inputSize = job.input.size;
  for (const provided = new Set<string>(); ; ) {
    try {
      return library.ask({ action, options, input: INPUT, output: OUTPUT });
    } catch (error) {
      if (!(error instanceof PresetMissing) || provided.has(error.preset)) throw error;
      provided.add(error.preset);
      await models.provide(error.preset);
    }
  }
}

async function resultOf(request: Request): Promise<unknown> {
  if (!started) {
    const library = await Library.load(listener);
    started = { library, models: await Models.start(library, listener) };
  }
  const { library, models } = started;
  if (request.action === "presets") return models.list();
  if (request.action === "forget") return models.forget();
  try {
    if (request.action === "explain") return await run(library, models, "explain", request.given);
    const counts = await run<Omit<Coded, "output">>(library, models, request.action, request.given);
    return { ...counts, output: library.read(OUTPUT) };
  } finally {
    library.remove(INPUT);
    library.remove(OUTPUT);
  }
}

addEventListener("message", async (event: MessageEvent<Request>) => {
  try {
    send({ kind: "result", result: await resultOf(event.data) });
  } catch (error) {
    if (error instanceof Failure) {
      send({ kind: "failure", code: error.code, message: error.message });
      return;
    }
    started = undefined; // A trap may have left the library in any state.
    const message = `the library stopped (${error}), perhaps for want of memory; use a smaller model or file, or the driftzip program`;
    send({ kind: "failure", code: Code.Engine, message });
  }
});
