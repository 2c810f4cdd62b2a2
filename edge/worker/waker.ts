/**
 * Call the result after storing a request. It sees to it that a wake-up is sent later than that, so the last request of
 * a burst is not left waiting, and that wake-ups are at least `intervalMs` apart. Only a time is shared between
 * requests, so one that is cut off cannot leave the others waiting on it.
 */
export function waker(send: () => Promise<void>, intervalMs: number): () => Promise<void> {
  let latestAt = Number.NEGATIVE_INFINITY;

  return async () => {
    const now = Date.now();
    if (latestAt > now) return;
    const wait = Math.max(latestAt + intervalMs - now, 0);
    latestAt = now + wait;
    if (wait > 0) await new Promise((resolve) => setTimeout(resolve, wait));
    await send();
  };
}
