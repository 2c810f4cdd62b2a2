/** Trying again would not help. */
export class PermanentError extends Error {}

export interface Patience {
  /** The pause before each attempt after the first, when the one before it has failed. */
  readonly pausesMs: readonly number[];
  /** How long an attempt may be silent before the next starts beside it. */
  readonly hedgeMs: number;
  readonly deadlineMs: number;
}

/**
 * Resolves when any attempt does. A silent attempt is joined by another and not replaced, since it may be only slow;
 * so more than one may take effect. Those still running at the end are aborted.
 */
export function persist(attempt: (signal: AbortSignal) => Promise<void>, patience: Patience): Promise<void> {
  const { pausesMs, hedgeMs, deadlineMs } = patience;
  const running = new Set<AbortController>();
  let started = 0;
  let settled = false;
  let next: ReturnType<typeof setTimeout> | undefined;
  let deadline: typeof next;

  return new Promise<void>((resolve, reject) => {
    function startIn(ms: number | undefined): void {
      clearTimeout(next);
      if (started <= pausesMs.length) next = setTimeout(start, ms);
    }

    async function start(): Promise<void> {
      const control = new AbortController();
      running.add(control);
      started++;
      startIn(hedgeMs);
      try {
        resolve(await attempt(control.signal).finally(() => running.delete(control)));
      } catch (error) {
        if (error instanceof PermanentError || (started > pausesMs.length && running.size === 0)) reject(error);
        else if (!settled) startIn(pausesMs[started - 1]);
      }
    }

    deadline = setTimeout(() => reject(new Error(`No answer within ${Math.round(deadlineMs)} ms.`)), deadlineMs);
    void start();
  }).finally(() => {
    settled = true;
    clearTimeout(next);
    clearTimeout(deadline);
    for (const control of running) control.abort();
  });
}
