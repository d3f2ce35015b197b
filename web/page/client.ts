// The page's end of the worker.

import { type Actions, Code, Failure, type Progress, type Report } from "../protocol.js";

export class Client {
  private worker: Worker | undefined;
  private reject: ((failure: Failure) => void) | undefined;

  constructor(
    private readonly onProgress: (progress: Progress) => void,
    private readonly onWarning: (line: string) => void,
  ) {}

  /** One at a time. */
  ask<Action extends keyof Actions>(
    action: Action,
    given: Actions[Action]["given"],
  ): Promise<Actions[Action]["result"]> {
    return new Promise((resolve, reject) => {
      this.reject = reject;
      this.worker ??= new Worker(new URL("../worker/main.js", import.meta.url), { type: "module" });
      this.worker.onmessage = ({ data }: MessageEvent<Report>) => {
        if (data.kind === "progress") this.onProgress(data.progress);
        else if (data.kind === "warning") this.onWarning(data.line);
        else if (data.kind === "failure") reject(new Failure(data.code, data.message));
        else resolve(data.result as Actions[Action]["result"]);
      };
      this.worker.onerror = () => {
        const remedy = "reload the page, from a web server and in a browser from 2023 or later";
        this.stop(new Failure(Code.Engine, `the page's worker did not start; ${remedy}`));
      };
      this.worker.postMessage({ action, given });
    });
  }

  /** The library cannot hear a message while it works, so its worker is ended. */
  cancel(): void {
    this.stop(new Failure(Code.Cancelled, "cancelled"));
  }

  private stop(failure: Failure): void {
    this.worker?.terminate();
    this.worker = undefined;
    this.reject?.(failure);
  }
}
