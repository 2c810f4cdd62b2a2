// What every baseline shares: the HTTP server, the HTTP client and the headers that are passed on.
import { serve } from "@hono/node-server";
import { Hono } from "hono";
import { Pool } from "undici";

const targets = JSON.parse(process.env.TARGETS).map((url) => new URL(url));
const pools = targets.map(({ origin }) => new Pool(origin, { connections: 64 }));

export const destinations = targets.map((_, index) => index);

export async function deliver({ destination, query, headers }, body) {
  const path = `${targets[destination].pathname}?${query}`;
  const reply = await pools[destination].request({ path, method: "POST", headers, body });
  await reply.body.dump();
  if (reply.statusCode !== 200) throw new Error(`the receiver answered ${reply.statusCode}`);
}

/** `take` gets a job for each destination, and the sender is answered when it resolves. */
export function listen(take) {
  const app = new Hono();
  app.get("/health", (context) => context.text("ok"));
  app.post("/hook", async (context) => {
    const { url, headers: all } = context.env.incoming;
    const query = url.slice(url.indexOf("?") + 1);
    const headers = { "content-type": all["content-type"], "user-agent": all["user-agent"] };
    const body = Buffer.from(await context.req.arrayBuffer());
    await take(
      destinations.map((destination) => ({ destination, query, headers })),
      body,
    );
    return context.json({ ok: true });
  });
  serve({ fetch: app.fetch, hostname: "127.0.0.1", port: Number(process.env.PORT) });
}
