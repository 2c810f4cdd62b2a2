import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import type { Logger } from "pino";
import { messageOf, UserError } from "../errors.ts";
import { TIMING } from "../wake/timing.ts";
import { type Environment, setting } from "./settings.ts";

export interface Service {
  readonly app: { readonly fetch: Parameters<typeof getRequestListener>[0] };
  /** Requests wait until it resolves, so a service that answers /health is at work. `url` reaches it from this machine. */
  start(url: string): Promise<void>;
  /** Takes no more work, and finishes or hands back what is in hand. Requests under way are still being answered. */
  drain?(): Promise<unknown>;
  close(): Promise<unknown>;
}

/** Listens on HOST and PORT until SIGTERM or SIGINT, and then ends the process within Cloud Run's 10 s. */
export async function runService(env: Environment, log: Logger, build: () => Promise<Service>): Promise<void> {
  const host = setting(env, "HOST");
  const wantedPort = setting(env, "PORT");
  const service = await build();

  const answering = new Set<Promise<unknown>>();
  const answer = getRequestListener(service.app.fetch);
  const server = createServer({ keepAliveTimeout: 620_000 }, (request, response) => {
    const answered = started.then(() => answer(request, response)).finally(() => answering.delete(answered));
    answering.add(answered);
  });
  await once(server.listen(wantedPort, host), "listening").catch((error) => {
    throw new UserError(`Cannot listen on HOST ${host} and PORT ${wantedPort}: ${messageOf(error)}.`);
  });
  const { address, port } = server.address() as AddressInfo;
  const local = address === "0.0.0.0" || address === "::" ? "127.0.0.1" : address;
  const started = service.start(`http://${local.includes(":") ? `[${local}]` : local}:${port}`);
  const signal = new Promise((resolve) => process.on("SIGTERM", resolve).on("SIGINT", resolve));
  await Promise.race([started.then(() => log.info({ host, port }, "listening")), signal]);

  log.info({ signal: await signal }, "draining");
  setTimeout(() => {
    log.warn("out of time: what is still in hand returns when its lease or claim expires");
    process.exit(0);
  }, TIMING.drainSecs * 1000);
  server.close();
  await started;
  await service.drain?.();
  await Promise.allSettled(answering);
  await service.close();
  log.info("stopped");
  process.exit(0);
}
