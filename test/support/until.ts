import { setTimeout as sleep } from "node:timers/promises";

type Falsy = false | 0 | "" | null | undefined;

/** Waits until `condition` gives something truthy, and returns that. A throw counts as "not yet". */
export async function until<Value>(
  condition: () => Value | Falsy | Promise<Value | Falsy>,
  { timeoutMs = 45_000, what = () => String(condition) }: { timeoutMs?: number; what?: () => string } = {},
): Promise<Value> {
  const deadline = Date.now() + timeoutMs;
  for (let pause = 5; ; pause = Math.min(pause * 1.5, 100)) {
    let cause: unknown;
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`waited ${timeoutMs} ms for ${what()}`, { cause });
    await sleep(pause);
  }
}
