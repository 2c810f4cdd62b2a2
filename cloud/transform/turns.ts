import type { AccountId } from "../../shared/ids.ts";

/** Whose run it is. Null stands for code that is being checked for no account. */
export type Owner = AccountId | null;

interface Line<Item> {
  readonly waiting: Item[];
  running: number;
}

export interface Turn<Item> {
  readonly item: Item;
  /** `overran`: the run hit a limit. */
  finish(overran: boolean): void;
}

/** Two, so that a transform that loops leaves a thread for its account's other transforms. */
const THREADS_PER_OWNER = 2;

/**
 * Decides whose run is next. Accounts take turns, and so do the transforms of one account. A transform runs on one
 * thread at a time, and accounts whose last run hit a limit share half of the threads between them.
 */
export class Turns<Item> {
  /** A map keeps its order, so whoever is put back goes last. */
  private readonly owners = new Map<Owner, Map<string, Line<Item>>>();
  private readonly suspects = new Set<Owner>();
  private suspectsRunning = 0;

  constructor(private readonly threads: number) {}

  add(owner: Owner, code: string, item: Item): void {
    const lines = this.owners.get(owner) ?? new Map<string, Line<Item>>();
    const line = lines.get(code) ?? { waiting: [], running: 0 };
    line.waiting.push(item);
    this.owners.set(owner, lines.set(code, line));
  }

  /** How many runs could start now, given threads. */
  get startable(): number {
    return [...this.candidates()].length;
  }

  take(): Turn<Item> | undefined {
    const [candidate] = this.candidates();
    const item = candidate?.line.waiting.shift();
    if (!candidate || item === undefined) return undefined;
    const { owner, lines, code, line } = candidate;
    const suspicion = Number(this.suspects.has(owner));
    line.running++;
    this.suspectsRunning += suspicion;
    moveToEnd(this.owners, owner, lines);
    moveToEnd(lines, code, line);
    return {
      item,
      finish: (overran) => {
        line.running--;
        this.suspectsRunning -= suspicion;
        if (overran) this.suspects.add(owner);
        else this.suspects.delete(owner);
        if (line.waiting.length === 0) lines.delete(code);
        if (lines.size === 0) this.owners.delete(owner);
      },
    };
  }

  /** Takes out everything that has not started. */
  clear(): Item[] {
    return [...this.owners.values()].flatMap((lines) => [...lines.values()].flatMap((line) => line.waiting.splice(0)));
  }

  private *candidates() {
    for (const [owner, lines] of this.owners) {
      if (this.suspects.has(owner) && this.suspectsRunning >= this.threads / 2) continue;
      const all = [...lines];
      if (all.filter(([, line]) => line.running > 0).length >= THREADS_PER_OWNER) continue;
      const next = all.find(([, line]) => line.running === 0 && line.waiting.length > 0);
      if (next) yield { owner, lines, code: next[0], line: next[1] };
    }
  }
}

function moveToEnd<Key, Entry>(map: Map<Key, Entry>, key: Key, entry: Entry): void {
  map.delete(key);
  map.set(key, entry);
}
