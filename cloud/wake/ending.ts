import type { Progress } from "../queue/pubsub/unary.ts";
import { TIMING } from "./timing.ts";

export interface RunState {
  readonly queues: readonly Progress[];
  /** Work is under way that no queue message is waiting on. */
  readonly sending: boolean;
  /** The ledger's next timer. */
  readonly timerAt: number | null;
}

export type Ending = "idle" | "budget" | "failing" | "shutdown";

/** Why a run that was last woken at `wokenAt` should end now, or null if it should go on. */
export function endingOf(state: RunState, wokenAt: number, now: number): Ending | null {
  const { queues, sending, timerAt } = state;
  const worthStaying = (at: number) => at <= now + TIMING.stayForTimerSecs * 1000;
  const gaveUp = ({ failingSince }: Progress) =>
    failingSince !== null && now - failingSince >= TIMING.giveUpSecs * 1000;
  // Only an empty answer shows a quiet queue: time that passes while a pull hangs or fails shows nothing.
  const quiet = ({ busy, emptyAt, messageAt, deferredUntil }: Progress) =>
    !busy &&
    emptyAt - Math.max(messageAt, wokenAt, worthStaying(deferredUntil) ? deferredUntil : 0) >= TIMING.idleSecs * 1000;

  if (queues.some(gaveUp)) return "failing";
  if (queues.every(quiet) && !sending && (timerAt === null || !worthStaying(timerAt))) return "idle";
  return now - wokenAt >= TIMING.budgetSecs * 1000 ? "budget" : null;
}

/** A queue that has yet to answer may hold any backlog. */
export function keepsUp({ queues }: RunState): boolean {
  return queues.every(({ behind, messageAt, emptyAt }) => !behind && messageAt + emptyAt > 0);
}
