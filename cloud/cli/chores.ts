import type { Logger } from "pino";
import type { Chore } from "../chores.ts";
import type { Ledger } from "../ledger/ledger.ts";
import type { Environment } from "./settings.ts";

export interface ChoreDeps {
  readonly env: Environment;
  readonly ledger: Ledger;
  readonly log: Logger;
}

/** The housekeeping. The trigger does it at each tick, and `serve` every few seconds. */
export function buildChores(_deps: ChoreDeps): Chore[] {
  return [];
}
