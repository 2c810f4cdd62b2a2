import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { type Received, type TcpProxy, until } from "../support/index.ts";
import type { Shape } from "../support/product.ts";
import { get, type Line, never, openLine, product, retryAfter, send, times } from "./stand.ts";

export const valuesOf = (requests: Received[], header: string) => requests.map((one) => one.headers[header]);

/** Waits until the account has this many deliveries, all of them delivered. */
export function delivered({ account }: Line, count: number) {
  return until(async () => {
    const { data } = await get(`/deliveries?account=${account.id}&limit=100`);
    return data.length === count && data.every(({ status }) => status === "delivered");
  });
}

export async function during<Result>(proxy: TcpProxy, fault: "cut" | "stall", work: () => Promise<Result>) {
  proxy[fault]();
  try {
    return await work();
  } finally {
    proxy.restore();
  }
}

/** What the edge stores a request in before it answers. */
const store = () => product.proxies[product.shape === "cloud" ? "publish" : "ledger"];

export function faults() {
  test("what cannot be stored gets 503 with Retry-After, and forwarding resumes by itself", async () => {
    const line = await openLine();
    await line.pass();
    const answers = await during(store(), "cut", () => times(5, () => product.post(line.url, { body: "{}" })));

    for (const { status, headers } of answers)
      expect([status, Number(headers["retry-after"]) > 0]).toEqual([503, true]);
    await line.pass();
    await delivered(line, 2);
  });

  test("nothing is answered 200 while its store is silent", async () => {
    const line = await openLine();
    let answered: Promise<{ status: number }> | undefined;
    const early = await during(store(), "stall", () => {
      answered = product.post(line.url, { body: "{}" });
      return Promise.race([answered, sleep(1000)]);
    });
    expect(early?.status).not.toBe(200);
    if ((await answered)?.status === 200) await line.receiver.waitFor(1);
  });

  test("whatever got 200 is delivered, though connections keep breaking under traffic", async () => {
    const line = await openLine({ destination: { timeout_secs: 2, ...retryAfter(1, 1, 1, 1, 1) } });
    const accepted: string[] = [];
    let isOver = false;
    const senders = times(4, async () => {
      while (!isOver) {
        const { status, body } = await product.post(line.url, { body: "{}" });
        expect([200, 503]).toContain(status);
        if (status === 200) accepted.push(body.request_id);
        await sleep(20);
      }
    });
    const { ledger, queue = ledger } = product.proxies;
    for (const [proxy, fault] of [
      [ledger, "cut"],
      [queue, "stall"],
      [store(), "cut"],
    ] as const) {
      const before = accepted.length;
      await until(() => accepted.length > before + 10);
      await during(proxy, fault, () => sleep(300));
    }
    isOver = true;
    await senders;

    const missing = () =>
      accepted.filter((id) => !valuesOf(line.receiver.requests, "x-forwarder-request-id").includes(id));
    await until(() => missing().length === 0, { what: () => `${missing()}` });
    const pairs = line.receiver.requests.map(
      ({ headers }) => headers["x-forwarder-request-id"] + headers["webhook-id"],
    );
    expect(new Set(pairs).size).toBe(new Set(valuesOf(line.receiver.requests, "x-forwarder-request-id")).size);
  });

  test("sends that are under way when the worker is stopped are finished, and not repeated", async () => {
    const line = await openLine({ handler: () => sleep(1000) });
    await times(5, () => send(line.url));
    await line.receiver.waitFor(5);

    expect((await product.stage("forward").stop()).code).toBe(0);
    await product.stage("forward").start();

    await delivered(line, 5);
    expect(line.receiver.requests).toHaveLength(5);
  });

  test("two workers send each delivery once to a receiver that takes most of its timeout", async () => {
    const second = await product.addStage("forward");
    const line = await openLine({ handler: () => sleep(3000), destination: { timeout_secs: 5 } });
    await times(20, () => send(line.url));

    await delivered(line, 20);
    await second.stop();
    expect(line.receiver.requests).toHaveLength(20);
    expect(new Set(valuesOf(line.receiver.requests, "webhook-id")).size).toBe(20);
  });
}

/** These break streams from the emulator, which slows it for good, so they come last. */
export function crashes(shape: Shape) {
  test("sends that are under way when the worker is killed are made again with the same ids", async () => {
    let isHolding = true;
    const handler = () => (isHolding ? never() : 200);
    const line = await openLine({ handler, destination: { timeout_secs: 3, ...retryAfter(1, 1) } });
    await times(5, () => send(line.url));
    await until(() => new Set(valuesOf(line.receiver.requests, "webhook-id")).size === 5);

    await product.stage("forward").kill();
    isHolding = false;
    const held = valuesOf(line.receiver.requests.splice(0), "webhook-id");
    await product.stage("forward").start();

    await delivered(line, 5);
    expect(new Set(valuesOf(line.receiver.requests, "webhook-id"))).toEqual(new Set(held));
  });

  if (shape === "machine") return;
  test("what waits in the queue outlasts an outage of it", async () => {
    const line = await openLine();
    await product.stage("fanout").stop();
    const ids = await times(10, () => send(line.url));

    const refused = await during(product.proxies.queue, "cut", () => product.post(line.url, { body: "{}" }));
    await product.stage("fanout").start();

    expect(refused.status).toBe(503);
    await delivered(line, 10);
    expect(valuesOf(line.receiver.requests, "x-forwarder-request-id").sort()).toEqual(ids.sort());
  });
}
