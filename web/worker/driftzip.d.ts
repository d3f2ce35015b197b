// The parts of Emscripten's module that the worker uses.

export interface FileSystem {
  mkdirTree(path: string): void;
  analyzePath(path: string): { exists: boolean };
  readFile(path: string): Uint8Array<ArrayBuffer>;
  writeFile(path: string, bytes: Uint8Array, options: { canOwn: boolean }): void;
  unlink(path: string): void;
}

export interface Module {
  FS: FileSystem;
  addFunction(callback: (...values: number[]) => void, signature: string): number;
  ccall(name: string, returns: "string", types: string[], values: unknown[]): string;
}

export default function createModule(): Promise<Module>;
