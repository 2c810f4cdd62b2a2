import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { encodeInbound } from "../../shared/envelope.ts";
import { newRequestId } from "../../shared/ids.ts";
import type { WireMessage } from "../../shared/message.ts";
import { TOPICS } from "../../shared/topics.ts";
import { query, type Received, type TcpProxy, until } from "../support/index.ts";
import { jsonOfSize } from "./bodies.ts";
import { get, JSON_TYPE, never, openLine, product, retryAfter, send } from "./stand.ts";

type Line = Awaited<ReturnType<typeof openLine>>;

const times = <Value>(count: number, make: () => Promise<Value>) => Promise.all(Array.from({ length: count }, make));
const valuesOf = (requests: Received[], header: string) => requests.map((one) => one.headers[header]);

/** Waits until the account has this many deliveries, all of them delivered. */
function delivered({ account }: Line, count: number) {
  return until(async () => {
    const { data } = await get(`/deliveries?account=${account.id}&limit=100`);
    return data.length === count && data.every(({ status }) => status === "delivered");
  });
}

async function during<Result>(proxy: TcpProxy, fault: "cut" | "stall", work: () => Promise<Result>) {
  proxy[fault]();
  try {
    return await work();
  } finally {
    proxy.restore();
  }
}

/** What the edge stores a request in before it answers. */
const store = () => product.proxies[product.shape === "cloud" ? "queue" : "ledger"];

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
    for (const proxy of [...Object.values(product.proxies), store()]) {
      const before = accepted.length;
      await until(() => accepted.length > before + 10);
      await during(proxy, "cut", () => sleep(300));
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

  test("sends that are under way when the worker is killed are made again with the same ids", async () => {
    let isHolding = true;
    const handler = () => (isHolding ? never() : 200);
    const line = await openLine({ handler, destination: { timeout_secs: 3, ...retryAfter(1, 1) } });
    await times(5, () => send(line.url));
    await line.receiver.waitFor(5);

    await product.stage("forward").kill();
    isHolding = false;
    const held = valuesOf(line.receiver.requests.splice(0), "webhook-id");
    await product.stage("forward").start();

    await delivered(line, 5);
    expect(new Set(valuesOf(line.receiver.requests, "webhook-id"))).toEqual(new Set(held));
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

/** Publishes to the inbound queue, as an edge would. */
async function publish(...wires: WireMessage[]) {
  const messages = wires.map(({ data, attributes }) => ({ data: Buffer.from(data).toString("base64"), attributes }));
  const topic = `projects/${product.env.PROJECT_ID}/topics/${TOPICS.inbound}`;
  const url = `http://${product.env.PUBSUB_EMULATOR_HOST}/v1/${topic}:publish`;
  expect((await product.post(url, { headers: JSON_TYPE, body: JSON.stringify({ messages }) })).status).toBe(200);
}

function headFor({ url, account }: Line) {
  const receivedAt = Date.now();
  const base = url.replace(/\/$/, "");
  const accountHash = base.split("/").at(-1);
  const request = { method: "POST", base, path: "", query: "", headers: [], senderIp: null };
  return { ...request, id: newRequestId(receivedAt), receivedAt, provider: "any", accountId: account.id, accountHash };
}

export function queueFaults() {
  test("while the ledger is down, requests wait in the queue", async () => {
    const line = await openLine();
    const ids = await during(product.proxies.ledger, "cut", () => times(10, () => send(line.url)));
    await delivered(line, 10);
    expect(valuesOf(line.receiver.requests, "x-forwarder-request-id").sort()).toEqual(ids.sort());
  });

  test("a malformed queue message is set aside, and its batch goes on", async () => {
    const line = await openLine();
    const good = () => encodeInbound({ ...headFor(line), body: Buffer.from("{}") });
    const junk = Buffer.from(`\0not an envelope ${randomUUID()}`);

    await publish(good(), { data: junk, attributes: {} }, good());

    await delivered(line, 2);
    const sql = "SELECT reason FROM set_aside WHERE data = $1";
    expect((await until(async () => (await query(product.databaseUrl, sql, [junk]))[0])).reason).toContain("JSON");
  });

  test("a request that the queue repeats is delivered once", async () => {
    const line = await openLine();
    const message = encodeInbound({ ...headFor(line), body: Buffer.from("{}") });
    await publish(message, message);
    await delivered(line, 1);
    await publish(message);
    await line.pass();
    await delivered(line, 2);
    expect(line.receiver.requests).toHaveLength(2);
  });

  test("a large request whose parts reach two fanouts is joined once", async () => {
    const line = await openLine();
    const body = jsonOfSize(300_000);
    const head = headFor(line);
    const [first, middle, last] = [0, 1, 2].map((position) => {
      const data = body.subarray(position * 100_000, (position + 1) * 100_000);
      return encodeInbound({ requestId: head.id, position, data, head: position === 2 ? head : undefined });
    });

    // One fanout has the last part for certain, and only the other can have the rest.
    await publish(last);
    const sql = "SELECT FROM request_parts WHERE request_id = $1";
    await until(async () => (await query(product.databaseUrl, sql, [head.id])).length);
    const [second] = await Promise.all([product.addStage("fanout"), product.stage("fanout").stop()]);
    await publish(first, middle);
    await delivered(line, 1);

    // Then both run, and every part comes again.
    await product.stage("fanout").start();
    await Promise.all([first, middle, last, last, middle, first].map((part) => publish(part)));
    await line.pass();
    await second.stop();
    await delivered(line, 2);
    expect(line.receiver.requests.map((one) => one.body.equals(body))).toEqual([true, false]);
  });
}
