import { setTimeout as sleep } from "node:timers/promises";
import { Pool } from "undici";
import type { Books } from "./books.ts";

/** Senders hold back at this backlog, so that the time to recover does not measure the speed of the machine. */
const BACKLOG_SECS = 2;
const TURN_MS = 100;

/** Posts numbered webhooks, at most `perSecond`. As a provider does, it sends one again until it gets 200. */
export function startTraffic(url: string, books: Books, perSecond: number) {
  const { origin, pathname: path } = new URL(url);
  const pool = new Pool(origin);
  const mostOwed = perSecond * BACKLOG_SECS * books.destinations.length;
  /** By status. 0 stands for a broken connection. */
  const replies: Record<number, number> = {};
  let longestWaitMs = 0;
  let next = 0;
  let stopped = false;

  async function send(number: number): Promise<number> {
    const headers = { "content-type": "application/octet-stream", "x-number": `${number}` };
    try {
      const reply = await pool.request({ method: "POST", path, headers, body: books.bodyOf(number) });
      const text = await reply.body.text();
      if (reply.statusCode === 200) books.accept(JSON.parse(text).request_id, number);
      return reply.statusCode;
    } catch {
      return 0;
    }
  }

  async function sender(_: unknown, index: number) {
    await sleep((index * 1000) / perSecond);
    for (let number = next++; !stopped; ) {
      const startedAt = Date.now();
      if (books.counts.owed < mostOwed) {
        const status = await send(number);
        replies[status] = (replies[status] ?? 0) + 1;
        longestWaitMs = Math.max(longestWaitMs, Date.now() - startedAt);
        if (status === 200) number = next++;
      }
      await sleep(Math.max(startedAt + TURN_MS - Date.now(), 0));
    }
  }

  const sending = Promise.all(Array.from({ length: (perSecond * TURN_MS) / 1000 }, sender)).then(() => pool.close());
  return {
    async stop() {
      stopped = true;
      await sending;
      return { replies, longestWaitMs };
    },
  };
}
