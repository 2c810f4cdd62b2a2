import { expect, test } from "vitest";
import { until } from "../support/index.ts";
import { BLOCKED_ACCOUNT, get, JSON_TYPE, type Line, openLine, product, recorded, send } from "./stand.ts";

const WRONG = "0".repeat(32);

/** The URL with one of /v1/<provider>/<account>/<site hash>/<account hash>/ replaced. */
function changed(url: string, part: "provider" | "account" | "siteHash" | "accountHash", value: string): string {
  const parts = url.split("/");
  parts[{ provider: 4, account: 5, siteHash: 6, accountHash: 7 }[part]] = value;
  return parts.join("/");
}

/** A good request sent afterwards is the only one that the account has, and the only one delivered. */
async function expectNoTrace(line: Line) {
  const { id } = await line.pass();
  expect((await get(`/requests?account=${line.account.id}`)).data).toMatchObject([{ id }]);
  expect(line.receiver.requests).toHaveLength(1);
}

async function expectRejected(url: string, reason: RegExp) {
  const id = await send(url, { body: '{"kept":true}' });
  expect(await recorded(id)).toMatchObject({ status: "rejected", reason: expect.stringMatching(reason) });
  expect((await product.api("GET", `/requests/${id}/body`)).text).toBe('{"kept":true}');
  expect((await get(`/deliveries?request=${id}`)).data).toEqual([]);
}

export function rejections() {
  test.for<[string, (url: string) => string]>([
    ["a wrong site hash", (url) => changed(url, "siteHash", WRONG)],
    ["an unknown provider", (url) => changed(url, "provider", "nobody")],
    ["another account's id", (url) => changed(url, "account", "424242")],
    ["an account id that is no number", (url) => changed(url, "account", "one")],
    ["a path that stops short", (url) => url.split("/").slice(0, 7).join("/")],
  ])("%s gets 401 and leaves no trace", async ([, spoil]) => {
    const line = await openLine();
    expect((await product.post(spoil(line.url), { body: "{}" })).status).toBe(401);
    await expectNoTrace(line);
  });

  test("an account in BLOCKED_USER_IDS gets 401", async () => {
    const { urls } = await product.createAccount({ id: BLOCKED_ACCOUNT });
    expect((await product.post(urls.sg, { body: "[]" })).status).toBe(401);
  });

  test("a provider's HEAD and GET checks get 200 and make no request", async () => {
    const line = await openLine({ provider: "sg" });
    for (const method of ["HEAD", "GET"]) expect((await product.post(line.url, { method })).status).toBe(200);
    await expectNoTrace(line);
  });

  test("the trailing slash is optional", async () => {
    const line = await openLine();
    expect(await recorded(await send(line.url.replace(/\/$/, "")))).toMatchObject({ status: "accepted" });
  });

  test("a wrong account hash, or another provider's, gets 200 and is not kept", async () => {
    const line = await openLine();
    await product.api("PUT", `/accounts/${line.account.id}/sources/sg`, {});
    await send(changed(line.url, "accountHash", WRONG));
    await send(changed(line.url, "provider", "sg"));
    await expectNoTrace(line);
  });

  test("a request for a deleted account gets 200 and is not kept", async () => {
    const [gone, other] = [await openLine(), await openLine()];
    await product.api("DELETE", `/accounts/${gone.account.id}`);
    const id = await send(gone.url);
    await other.pass();
    expect((await product.api("GET", `/requests/${id}`)).status).toBe(404);
    expect(gone.receiver.requests).toEqual([]);
  });

  test("an inactive account's request is rejected and keeps its body", async () => {
    const line = await openLine();
    await product.api("PATCH", `/accounts/${line.account.id}`, { active: false });
    await expectRejected(line.url, /inactive/);
  });

  test("a request for a provider that is not enabled is rejected and keeps its body", async () => {
    const line = await openLine();
    await product.api("DELETE", `/accounts/${line.account.id}/sources/any`);
    await expectRejected(line.url, /provider|source/);
  });

  test.for([{ block_ips: ["127.0.0.0/8"] }, { allow_ips: ["127.0.0.9"] }])(
    "a sender that %j shuts out is rejected and keeps its body",
    async (source) => expectRejected((await openLine({ source })).url, /sender|address|ip/),
  );

  test("an unsigned request passes as unverified until the source has a secret", async () => {
    const line = await openLine({ provider: "github" });
    expect(await recorded((await line.pass()).id)).toMatchObject({ status: "accepted", verified: false });
    await product.api("PUT", `/accounts/${line.account.id}/sources/github`, { secrets: ["hush"] });
    await expectRejected(line.url, /signature/);
  });

  test("a webhook that comes back to its own account is stopped as a loop", async () => {
    const line = await openLine();
    await product.api("POST", `/accounts/${line.account.id}/destinations`, { url: line.url });
    await send(line.url);

    const rejected = await until(
      async () => (await get(`/requests?account=${line.account.id}&status=rejected`)).data[0],
    );
    expect(rejected.reason).toBe("loop");
    expect(await line.receiver.waitFor(1)).toHaveLength(1);
  });

  test("a changed secret closes the old URL and opens a new one", async () => {
    const line = await openLine();
    const { body } = await product.api("PATCH", `/accounts/${line.account.id}`, { secret: crypto.randomUUID() });
    const [refused, accepted] = [await send(line.url), await send(body.urls.any)];
    expect(await recorded(accepted)).toMatchObject({ status: "accepted" });
    expect((await product.api("GET", `/requests/${refused}`)).status).toBe(404);
  });

  test.for<[string, object]>([
    ["url", { url: "not a url" }],
    ["url", { url: undefined }],
    ["timeout_secs", { timeout_secs: 61 }],
    ["signing", { signing: "md5" }],
    ["filtre", { filtre: {} }],
    ["headers", { headers: { "x-a": "one\r\nx-b: two" } }],
    ["retry", { retry: { delays_secs: [-1] } }],
  ])("the API refuses a destination with a bad %s by name: %j", async ([field, fault]) => {
    const line = await openLine();
    const path = `/accounts/${line.account.id}/destinations`;
    const answer = await product.api("POST", path, { url: line.receiver.url, ...fault });

    expect([400, 422]).toContain(answer.status);
    expect(answer.headers["content-type"]).toContain("application/problem+json");
    expect(answer.body.detail).toContain(field);
    expect((await get(path)).data).toHaveLength(1);
  });

  test("the API takes no call without its token", async () => {
    const answer = await product.post(`${product.adminUrl}/api/v1/accounts`, { headers: JSON_TYPE, body: "{}" });
    expect(answer.status).toBe(401);
  });
}
