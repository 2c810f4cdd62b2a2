import { once } from "node:events";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import type { TLSSocket } from "node:tls";
import { expect, test } from "vitest";
import { describeUnlessMissing } from "../support/index.ts";
import type { Shape } from "../support/product.ts";
import { opensslAdvice } from "./certificate.ts";
import { certificate, deliveryOf, inTurn, openLine, product, receive, retryAfter, send } from "./stand.ts";

const basic = (credentials: string) => `Basic ${Buffer.from(credentials).toString("base64")}`;

export function headers(shape: Shape) {
  test("every attempt says who sent it, for which request, and which attempt it is", async () => {
    const line = await openLine({ handler: inTurn(503), destination: retryAfter(1) });
    const id = await send(line.url);
    const delivery = await deliveryOf(id);

    expect(line.receiver.requests.map((one) => one.headers)).toMatchObject(
      ["1", "2"].map((attempt) => ({
        "x-forwarded-by": "forwarder",
        "x-forwarded-for": "127.0.0.1",
        "x-forwarder-request-id": id,
        "x-forwarder-attempt": attempt,
        "x-forwarder-account": String(line.account.id),
        "x-forwarder-provider": "any",
        "x-forwarder-via": expect.stringMatching(/^\w+$/),
        "webhook-id": delivery.id,
      })),
    );
  });

  test("a replay says that it is one, and keeps its webhook-id and its bytes", async () => {
    const line = await openLine();
    const first = await line.pass({ body: '{"zz":1,"10":2,"a":3}' });
    await product.api("POST", `/deliveries/${(await deliveryOf(first.id)).id}/replay`);
    const [, again] = await line.receiver.waitFor(2);

    expect(first.headers).not.toHaveProperty("x-forwarder-replay");
    expect(again.headers).toMatchObject({ "x-forwarder-replay": "true", "webhook-id": first.headers["webhook-id"] });
    expect(again.body).toEqual(first.body);
  });

  test("the sender's end-to-end headers arrive", async () => {
    const sent = {
      authorization: "Bearer the-receivers-own",
      cookie: "a=1; b=2",
      "user-agent": "Sender/1.0",
      "x-empty": "",
      "x-quoted": `"a, b"; c='d'`,
    };
    const arrived = await (await openLine()).pass({ headers: { ...sent, "x-twice": ["one", "two"] } });
    expect(arrived.headers).toMatchObject({ ...sent, "x-twice": "one, two" });
    expect(arrived.headers).not.toHaveProperty("content-type");
  });

  test("headers that belong to one hop, to Cloudflare or to Forwarder are dropped", async () => {
    const dropped = {
      "keep-alive": "timeout=5",
      "proxy-authorization": basic("a:b"),
      "proxy-connection": "keep-alive",
      te: "trailers",
      expect: "100-continue",
      "cf-ray": "8a1b2c3d4e5f-ARN",
      "cf-ipcountry": "SE",
      "cdn-loop": "cloudflare",
      "x-forwarder-replay": "true",
      "x-forwarder-signature": "sha256=00",
    };
    const arrived = await (await openLine()).pass({ headers: dropped });
    expect(Object.keys(arrived.headers).filter((name) => name in dropped || /^(cf|mf)-/.test(name))).toEqual([]);
  });

  // In the cloud, Cloudflare ends the sender's connection and replaces this header.
  if (shape === "machine")
    test("a header that Connection names is dropped", async () => {
      const arrived = await (await openLine()).pass({ headers: { connection: "close, X-Hop", "x-hop": "1" } });
      expect(arrived.headers).not.toHaveProperty("x-hop");
    });

  test("a sender cannot set what Forwarder adds, but its Via list is kept", async () => {
    const line = await openLine();
    const arrived = await line.pass({
      headers: {
        "x-forwarded-by": "other",
        "x-forwarder-account": "0",
        "x-forwarder-attempt": "9",
        "x-forwarder-via": "upstream",
      },
    });
    expect(arrived.headers).toMatchObject({
      "x-forwarded-by": "forwarder",
      "x-forwarder-account": String(line.account.id),
      "x-forwarder-attempt": "1",
      "x-forwarder-via": expect.stringMatching(/^upstream, ?\w+$/),
    });
  });

  test("a destination's headers win over the sender's, and are masked in the record", async () => {
    const line = await openLine({ destination: { headers: { "X-Key": "the-destinations-own" } } });
    const arrived = await line.pass({ headers: { "x-key": "the-senders" } });
    expect(arrived.headers["x-key"]).toBe("the-destinations-own");
    const record = JSON.stringify(await deliveryOf(arrived.id));
    expect(record).toMatch(/x-key/i);
    expect(record).not.toContain("the-destinations-own");
  });

  test("a destination cannot be given a header that Forwarder adds", async () => {
    const line = await openLine();
    const change = { headers: { "X-Forwarder-Account": "0" } };
    const answer = await product.api("PATCH", `/destinations/${line.destination.id}`, change);
    expect(answer.body).toMatchObject({ detail: expect.stringMatching(/headers/) });
    expect((await line.pass()).headers["x-forwarder-account"]).toBe(String(line.account.id));
  });

  test("a destination's headers do not follow its URL to another origin", async () => {
    const line = await openLine({ destination: { headers: { "X-Key": "hush" } } });
    const elsewhere = await receive();
    await product.api("PATCH", `/destinations/${line.destination.id}`, { url: elsewhere.url });
    await send(line.url);
    expect((await elsewhere.waitFor(1))[0].headers).not.toHaveProperty("x-key");
  });

  test("user info in a destination's URL is decoded and replaces the sender's Authorization", async () => {
    const receiver = await receive();
    const url = receiver.url.replace("//", "//z%C3%B6e:p%40ss%3Aword@");
    const account = await product.createAccount({ providers: ["any"], destinations: [url] });
    const id = await send(account.urls.any, { headers: { authorization: "Bearer senders" } });

    expect(JSON.stringify(await deliveryOf(id))).not.toMatch(/p(%40|@)ss/);
    expect(receiver.requests[0].headers.authorization).toBe(basic("zöe:p@ss:word"));
  });

  test("a credential that the source's check consumed goes no further", async () => {
    const line = await openLine({ provider: "postmark", source: { secrets: ["user:pass"] } });
    const arrived = await line.pass({ headers: { authorization: basic("user:pass") } });
    expect(arrived.headers).not.toHaveProperty("authorization");
  });

  test("Host names the destination, whatever the sender called", async () => {
    const line = await openLine();
    const arrived = await line.pass({ headers: { host: "hooks.example.test" } });
    expect(arrived.headers.host).toBe(`127.0.0.1:${line.receiver.port}`);
  });

  test.for(["PUT", "PATCH", "DELETE", "GET"])("a %s keeps its method", async (method) => {
    const arrived = await (await openLine()).pass({ method, body: method === "GET" ? undefined : "{}" });
    expect(arrived.method).toBe(method);
  });

  test("both queries arrive with their order, repeats and encoding", async () => {
    const line = await openLine({ path: "/in?k=v" });
    expect((await line.pass({}, "?repo=a%2Fb&tag=1&tag=2")).url).toBe("/in?k=v&repo=a%2Fb&tag=1&tag=2");
  });

  test("a further path is appended only where the destination asks", async () => {
    const plain = await openLine();
    const appending = await openLine({ destination: { append_path: true } });
    expect((await plain.pass({}, "orders/7")).url).toBe("/in");
    expect((await appending.pass({}, "orders/7")).url).toBe("/in/orders/7");
  });

  describeUnlessMissing(opensslAdvice, "over TLS", () => {
    test("the destination's own name is sent and checked", async ({ onTestFinished }) => {
      const names: unknown[] = [];
      const server = createServer({ ...certificate }, (request, response) => {
        names.push((request.socket as TLSSocket).servername);
        response.end();
      });
      await once(server.listen(0, "127.0.0.1"), "listening");
      onTestFinished(() => server.close().closeAllConnections());
      const { port } = server.address() as AddressInfo;
      const firstAttemptAt = async (host: string) => {
        const { urls } = await product.createAccount({ destinations: [`https://${host}:${port}/`] });
        const id = await send(urls.sg, { headers: { host: "hooks.example.test" } });
        return (await deliveryOf(id, ({ attempts }) => attempts.length > 0)).attempts[0];
      };

      expect(await firstAttemptAt("localhost")).toMatchObject({ status_code: 200 });
      expect(await firstAttemptAt("127.0.0.1")).toMatchObject({ error: expect.stringMatching(/tls|cert/) });
      expect(names).toEqual(["localhost"]);
    });
  });
}
