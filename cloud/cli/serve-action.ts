import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { createNodeEdge } from "../../edge/node.ts";
import { createApi } from "../api/app.ts";
import { ensureFirstAccount } from "../api/first-account.ts";
import { keepHouse } from "../chores.ts";
import { openDataFolder } from "../local/data-folder.ts";
import { startPostgres } from "../local/postgres.ts";
import { rangeMatcher } from "../net/ranges.ts";
import { createTransformer } from "../transform/transformer.ts";
import { banner } from "./banner.ts";
import { buildChores } from "./chores.ts";
import { buildGuard } from "./guard.ts";
import { ledgerSetting, openLedger } from "./ledger.ts";
import { closeServer, listenOn } from "./listener.ts";
import { createLog } from "./log.ts";
import { startPipeline } from "./pipeline.ts";
import type { ServeOptions } from "./serve.ts";
import { type Environment, setting } from "./settings.ts";

const REQUEST_GRACE_MS = 2000;
const SEND_GRACE_MS = 5000;

type Defer = (undo: () => Promise<unknown>) => void;

/** Runs until SIGINT or SIGTERM. Whatever was started is then stopped in reverse order, also if the start fails. */
export async function serve(options: ServeOptions, env: Environment): Promise<void> {
  const signal = new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve).on("SIGHUP", resolve));
  const undos: (() => Promise<unknown>)[] = [];
  try {
    await start(options, env, (undo) => undos.unshift(undo));
    await signal;
    console.log("Stopping: finishing what is under way.");
  } finally {
    for (const undo of undos) await undo().catch(console.error);
  }
  process.exit(0);
}

async function start(options: ServeOptions, given: Environment, defer: Defer): Promise<void> {
  const log = createLog(given, "serve");
  const folder = await openDataFolder(options.data);
  defer(() => folder.release());
  const env: Record<string, string | undefined> = { ...given };
  for (const [name, kept] of Object.entries(folder.secrets)) env[name] = given[name]?.trim() || kept;
  if (!ledgerSetting(env)) {
    const postgres = await startPostgres(folder, (message) => log.warn(message));
    defer(() => postgres.stop());
    env.DATABASE_URL = postgres.url;
  }

  // Two pools, so that a slow search or a chore never keeps a webhook waiting for a connection.
  const stageLedger = await openLedger(env, log);
  defer(() => stageLedger.close());
  const ledger = await openLedger(env, log);
  defer(() => ledger.close());
  const account = await ensureFirstAccount(ledger, options.to ?? []);

  const pipeline = startPipeline(env, stageLedger, log);
  defer(() => pipeline.drain(SEND_GRACE_MS));
  defer(keepHouse(buildChores({ env, ledger, log }), log));

  const password = setting(env, "SIMPLE_HASH_PASSWORD");
  const edge = createNodeEdge({
    password,
    blockedIds: setting(env, "BLOCKED_USER_IDS"),
    maxBodyBytes: setting(env, "MAX_BODY_BYTES"),
    publicUrl: setting(env, "PUBLIC_URL"),
    isTrustedProxy: rangeMatcher(setting(env, "TRUSTED_PROXIES")),
    store: pipeline.store,
    onError: (err) => log.error({ err }, "a request could not be stored"),
  });
  const edgeUrl = await listenOn(edge, options.host, options.port, "--port");
  defer(() => closeServer(edge, REQUEST_GRACE_MS));

  const site = { publicUrl: setting(env, "PUBLIC_URL") ?? edgeUrl, password };
  const adminToken = setting(env, "ADMIN_TOKEN");
  const transformer = createTransformer();
  defer(() => transformer.close());
  const api = createApi({ ledger, guard: buildGuard(env), adminToken, site, transformer, nudge: pipeline.nudge, log });
  const admin = createServer(getRequestListener(api.fetch));
  const adminUrl = await listenOn(admin, options.host, options.adminPort, "--admin-port");
  defer(() => closeServer(admin, REQUEST_GRACE_MS));

  const generated = adminToken === folder.secrets.ADMIN_TOKEN;
  console.log(await banner({ site, adminUrl, adminToken: generated ? adminToken : undefined, account }));
}
