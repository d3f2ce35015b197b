// Gets models to the library: from the hub, the browser's cache or the user's disk. The library
// checks each against its hash.

import { Code, Failure, type Model, type PresetSummary } from "../protocol.js";
import type { Library, Listener } from "./library.js";

interface Preset {
  name: string;
  /** To download. */
  bytes: number;
  /** Of the converted model, and where the library looks for it. */
  sha256: string;
  path: string;
  files: { url: string; path: string }[];
}

const CACHE = "driftzip-models";

/** Null where the browser keeps nothing, as on a page that is not served over HTTPS. */
async function openCache(): Promise<Cache | null> {
  try {
    return await caches.open(CACHE);
  } catch {
    return null;
  }
}

async function download(url: string, arrived: (bytes: number) => void): Promise<Blob> {
  try {
    const options = {
      credentials: "omit",
      referrerPolicy: "no-referrer",
      cache: "no-store",
    } as const;
    const reply = await fetch(url, options);
    if (!reply.ok || !reply.body) throw new Error(`the hub answered ${reply.status}`);
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    const reader = reply.body.getReader();
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      chunks.push(part.value);
      arrived(part.value.length);
    }
    return new Blob(chunks);
  } catch (error) {
    throw new Failure(
      Code.MissingModel,
      `cannot download the model from ${url}: ${error instanceof Error ? error.message : error}; ` +
        "check the network and try again, or pick the model from your disk",
    );
  }
}

export class Models {
  private picks = 0;
  private picked = { identity: "", paths: [] as string[], name: "" };

  private constructor(
    private readonly library: Library,
    private readonly listener: Listener,
    private readonly presets: Preset[],
  ) {}

  static async start(library: Library, listener: Listener): Promise<Models> {
    let hub: URL;
    try {
      const settings = await fetch(new URL("../hub.json", import.meta.url));
      hub = new URL((await settings.json()).endpoint, settings.url);
    } catch {
      throw new Failure(Code.Io, "the page's hub.json cannot be read; reload the page");
    }
    return new Models(library, listener, library.ask({ action: "start", hub: hub.href }));
  }

  async list(): Promise<PresetSummary[]> {
    const cache = await openCache();
    return Promise.all(
      this.presets.map(async ({ name, bytes, sha256 }) => ({
        name,
        bytes,
        kept: (await cache?.match(sha256)) !== undefined,
      })),
    );
  }

  async forget(): Promise<void> {
    if (await openCache()) await caches.delete(CACHE);
  }

  /** What the library's option `model` must be. */
  async nameOf(model: Model): Promise<string> {
    if (typeof model === "string") return model;
    const identity = JSON.stringify(model.map((file) => [file.name, file.size, file.lastModified]));
    if (identity === this.picked.identity) return this.picked.name;
    this.listener.progress({ stage: "prepare", done: 0, total: 0 });
    for (const path of this.picked.paths) this.library.remove(path);
    const folder = `/picked/${++this.picks}`;
    const paths = model.map((file) => `${folder}/${file.name}`).sort();
    this.picked = { identity: "", paths, name: "" };
    for (const file of model) await this.library.write(`${folder}/${file.name}`, file);
    const whole = paths.length === 1 && !/\.(safetensors|json)$/i.test(paths[0] ?? "");
    const gguf = whole ? paths[0] : paths.find((path) => /\.gguf$/i.test(path));
    this.picked = { identity, paths, name: gguf ?? folder };
    return this.picked.name;
  }

  async provide(name: string): Promise<void> {
    const preset = this.presets.find((known) => known.name === name);
    if (!preset) throw new Failure(Code.MissingModel, `there is no model ${name}; choose another`);
    const cache = await openCache();
    if (cache && (await this.restore(preset, cache))) return;
    await this.fetchFromHub(preset);
    try {
      if (!cache) throw new Error("no storage");
      await cache.put(preset.sha256, new Response(this.library.read(preset.path)));
    } catch {
      this.listener.warning("this browser would not keep the model, so it will be fetched again");
    }
  }

  private check(preset: Preset): void {
    this.listener.progress({ stage: "prepare", done: 0, total: 0 });
    this.library.ask({ action: "fetch", model: preset.name });
  }

  private async restore(preset: Preset, cache: Cache): Promise<boolean> {
    const kept = await cache.match(preset.sha256);
    if (!kept) return false;
    try {
      await this.library.write(preset.path, await kept.blob());
      this.check(preset);
      return true;
    } catch {
      this.listener.warning("the kept model is damaged (its SHA-256 is wrong); fetching it again");
      this.library.remove(preset.path);
      await cache.delete(preset.sha256);
      return false;
    }
  }

  private async fetchFromHub(preset: Preset): Promise<void> {
    let done = 0;
    const arrived = (bytes: number): void => {
      done += bytes;
      this.listener.progress({ stage: "download", done, total: preset.bytes });
    };
    arrived(0);
    try {
      for (const file of preset.files) {
        await this.library.write(file.path, await download(file.url, arrived));
      }
      this.check(preset);
    } finally {
      for (const file of preset.files) this.library.remove(file.path);
    }
  }
}
