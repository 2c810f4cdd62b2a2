import { type Received, startReceiver } from "../support/index.ts";
import { chanceOf } from "./chance.ts";

/** More than one queue message holds, so the Worker sends it in parts. */
const LARGE_BYTES = 3_000_000;
const isLarge = (number: number) => number % 5000 === 150;

/** One path through forward each: straight, by way of a retry, and behind a gate. */
const DESTINATIONS = {
  "/steady": {},
  "/flaky": {},
  "/limited": { concurrency: 100 },
};

interface Arrival {
  number: number;
  webhookId: string;
  at: number;
}

export type Books = Awaited<ReturnType<typeof openBooks>>;

/** What senders were promised, against what receivers got. It never asks the product. */
export async function openBooks(seed: number) {
  const noise = chanceOf(seed, "bodies").bytes(LARGE_BYTES);
  /** The number of each request that was answered 200, by its id. */
  const accepted = new Map<string, number>();
  const arrivals = new Map(Object.keys(DESTINATIONS).map((path) => [path, new Map<string, Arrival>()]));
  const counts = { owed: 0, delivered: 0, repeats: 0 };
  const wrongs: string[] = [];

  function bodyOf(number: number): Buffer {
    const start = number % 500_000;
    return noise.subarray(start, isLarge(number) ? undefined : start + 16 + noise[start] * 8);
  }

  function receive({ url, headers, body, at }: Received): number {
    receiver.requests.length = 0;
    const id = headers["x-forwarder-request-id"] as string;
    const webhookId = headers["webhook-id"] as string;
    const number = Number(headers["x-number"]);
    if (!body.equals(bodyOf(number))) wrongs.push(`${id} came to ${url} with other bytes`);
    if (url === "/flaky" && number % 20 === 0 && headers["x-forwarder-attempt"] === "1") return 500;

    const first = arrivals.get(url).get(id);
    if (first) {
      counts.repeats++;
      if (first.webhookId !== webhookId) wrongs.push(`${id} came to ${url} again with another webhook-id`);
      return 200;
    }
    arrivals.get(url).set(id, { number, webhookId, at });
    counts.delivered++;
    if (accepted.has(id)) counts.owed--;
    return 200;
  }

  /** A delivery can arrive before its sender has the reply. */
  function accept(id: string, number: number) {
    accepted.set(id, number);
    for (const there of arrivals.values()) if (!there.has(id)) counts.owed++;
  }

  function balance() {
    const lost: string[] = [];
    const wrong = [...wrongs];
    let lastAt = 0;
    for (const [path, there] of arrivals) {
      for (const [id, number] of accepted) {
        const arrival = there.get(id);
        if (!arrival) lost.push(`${id} to ${path}`);
        else if (arrival.number !== number) wrong.push(`${id} came to ${path} as another request`);
        lastAt = Math.max(lastAt, arrival?.at ?? 0);
      }
    }
    const unpromised = [...arrivals.get("/steady").keys()].filter((id) => !accepted.has(id)).length;
    return { ...counts, accepted: accepted.size, lost, wrong, unpromised, lastAt };
  }

  const receiver = await startReceiver(receive);
  const destinations = Object.entries(DESTINATIONS).map(([path, own]) => ({ url: receiver.url + path, ...own }));
  return { destinations, accepted, counts, bodyOf, accept, balance, close: receiver.close };
}
