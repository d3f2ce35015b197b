// The compiled library and its files, which live in memory.

import { Code, Failure, type Progress } from "../protocol.js";
import createModule, { type Module } from "./driftzip.js";

export interface Listener {
  progress(progress: Progress): void;
  warning(line: string): void;
}

type Answer<Result> =
  | { result: Result; warnings: string[] }
  | { error: { code: Code; message: string; missing?: string } };

/** The call needs a preset that the library has not been given. */
export class PresetMissing extends Failure {
  constructor(
    readonly preset: string,
    message: string,
  ) {
    super(Code.MissingModel, message);
  }
}

export class Library {
  private readonly reporter: number;
  /** Of the job's input, which the library's progress counts. */
  inputSize = 0;

  private constructor(
    private readonly module: Module,
    private readonly listener: Listener,
  ) {
    this.reporter = module.addFunction((converting, done, total) => {
      listener.progress(
        converting
          ? { stage: "prepare", done, total }
          : { stage: "code", done, total: this.inputSize },
      );
    }, "vidd");
  }

  static async load(listener: Listener): Promise<Library> {
    try {
      return new Library(await createModule(), listener);
    } catch (error) {
      throw new Failure(
        Code.Engine,
        `the library did not start (${error}); reload the page, in a browser from 2023 or later`,
      );
    }
  }

  ask<Result>(request: object): Result {
    const values = [JSON.stringify(request), this.reporter];
    const text = this.module.ccall("driftzip_answer", "string", ["string", "number"], values);
    const answer: Answer<Result> = JSON.parse(text);
    if ("error" in answer) {
      const { code, message, missing } = answer.error;
      throw missing ? new PresetMissing(missing, message) : new Failure(code, message);
    }
    for (const line of answer.warnings) this.listener.warning(line);
    return answer.result;
  }

  async write(path: string, content: Blob): Promise<void> {
    let bytes: ArrayBuffer;
    try {
      bytes = await content.arrayBuffer();
    } catch {
      throw new Failure(
        Code.Io,
        "the file cannot be read: it is a folder, has changed, or is too large for a browser; " +
          "choose it again, or use the driftzip program",
      );
    }
    this.module.FS.mkdirTree(path.slice(0, path.lastIndexOf("/")));
    this.module.FS.writeFile(path, new Uint8Array(bytes), { canOwn: true });
  }

  read(path: string): Blob {
    return new Blob([this.module.FS.readFile(path)]);
  }

  remove(path: string): void {
    if (this.module.FS.analyzePath(path).exists) this.module.FS.unlink(path);
  }
}
