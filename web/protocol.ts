// What the page and its worker say to each other.

/** As `ErrorCode` in the library's error.hpp. */
export enum Code {
  NotAnArchive = 2,
  Damaged = 5,
  MissingModel = 6,
  WrongModel = 7,
  WrongPrime = 8,
  Drift = 9,
  Limit = 10,
  Engine = 11,
  Io = 12,
  Cancelled = 13,
}

/** The message names the cause, then after a semicolon the remedy. */
export class Failure extends Error {
  constructor(
    readonly code: Code,
    message: string,
  ) {
    super(message);
  }
}

/** A preset's name, or files from the user's disk. Empty: the one that the archive names. */
export type Model = string | File[];

export interface Job {
  input: Blob;
  model: Model;
  /** By their names on the command line. */
  options: Record<string, string>;
}

export interface Coded {
  output: Blob;
  tokens: number;
  repairs: number;
  /** In nats. Null unless tokens were decoded. */
  smallestLead: number | null;
}

export interface CostedText {
  text: string;
  bits: number;
}

export interface PresetSummary {
  name: string;
  bytes: number;
  kept: boolean;
}

export interface Actions {
  presets: { given: null; result: PresetSummary[] };
  forget: { given: null; result: null };
  compress: { given: Job; result: Coded };
  decompress: { given: Job; result: Coded };
  explain: { given: Job; result: CostedText[] };
}

export type Request = {
  [Action in keyof Actions]: { action: Action; given: Actions[Action]["given"] };
}[keyof Actions];

export interface Progress {
  stage: "download" | "prepare" | "code";
  done: number;
  /** 0 if it is not known. */
  total: number;
}

export type Report =
  | { kind: "progress"; progress: Progress }
  | { kind: "warning"; line: string }
  | { kind: "result"; result: unknown }
  | { kind: "failure"; code: Code; message: string };
