/** `npm run dev`: the cloud shape on this machine. It needs a checkout, so it is no command of the installed CLI. */
import { createServer } from "node:http";
import { Command } from "commander";
import { builtAsset } from "../assets.ts";
import { UserError } from "../errors.ts";
import { launchEmulator } from "../local/emulator.ts";
import { freePort, isListening } from "../local/processes.ts";
import { runServer, type ServerProgram } from "../local/server-program.ts";
import { wranglerDev } from "../local/wrangler.ts";
import { pause } from "../pause.ts";
import { closeServer, listenOn } from "./listener.ts";
import { type Defer, openSite, quiet, runUntilSignal } from "./local-site.ts";
import { createLog } from "./log.ts";
import { runProgram } from "./program.ts";
import { type ServeOptions, withServeOptions } from "./serve.ts";
import { type Environment, setting } from "./settings.ts";

/** In place of Cloud Scheduler, and more often. */
const TICK_MS = 10_000;

async function start(options: ServeOptions, given: Environment, defer: Defer, stopping: AbortSignal): Promise<void> {
  const { host } = options;
  const edgeUrl = await checkPort(host, options.port, "--port");
  const adminUrl = await checkPort(host, options.adminPort, "--admin-port");
  const site = await openSite(options, given, createLog(given, "dev"), defer);
  const env = {
    ...quiet(site.env),
    PROJECT_ID: given.PROJECT_ID || "forwarder-dev",
    PUBLIC_URL: setting(given, "PUBLIC_URL") ?? edgeUrl,
    PUBSUB_EMULATOR_HOST: await findEmulator(given, defer),
  };

  const service = (name: string, url: string, HOST = "127.0.0.1"): ServerProgram => ({
    name,
    url,
    args: [builtAsset("cli.js"), name],
    env: { ...env, HOST, PORT: new URL(url).port || "80" },
  });
  const triggerUrl = await loopbackUrl();
  const programs = [
    service("forward", await loopbackUrl()),
    service("fanout", await loopbackUrl()),
    service("trigger", triggerUrl),
    service("admin", adminUrl, host),
    await wranglerDev(edgeUrl, host, env),
  ];
  const servers = programs.map((program) => ({ ...runServer(program), name: program.name }));
  for (const server of servers) defer(server.stop);
  await Promise.all(servers.map((server) => server.ready));

  tick(triggerUrl, stopping);
  Promise.race(servers.map(({ ended, name }) => ended.then(() => name))).then((name) => {
    if (stopping.aborted) return;
    console.error(`${name} has ended, so the rest is stopped too.`);
    process.exitCode = 1;
    process.kill(process.pid, "SIGTERM");
  });
  await site.welcome({ edgeUrl, adminUrl });
}

/** The URL that a child will listen on. A taken port is reported here, in the words of this command's flags. */
async function checkPort(host: string, port: number, flag: string): Promise<string> {
  const probe = createServer();
  const url = await listenOn(probe, host, port, flag);
  await closeServer(probe, 0);
  return url;
}

async function loopbackUrl(): Promise<string> {
  return `http://127.0.0.1:${await freePort()}`;
}

async function findEmulator(env: Environment, defer: Defer): Promise<string> {
  const named = setting(env, "PUBSUB_EMULATOR_HOST");
  if (!named) {
    const emulator = await launchEmulator(env.PATH ?? "");
    defer(emulator.stop);
    return emulator.host;
  }
  const colon = named.lastIndexOf(":");
  const address = { host: named.slice(0, colon).replace(/^\[|\]$/g, ""), port: Number(named.slice(colon + 1)) };
  if (await isListening(address)) return named;
  throw new UserError(`Nothing listens at PUBSUB_EMULATOR_HOST, ${named}. Start the emulator there, or unset it.`);
}

async function tick(triggerUrl: string, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    // The trigger logs its own failures.
    await fetch(triggerUrl, { method: "POST", signal })
      .then((reply) => reply.arrayBuffer())
      .catch(() => {});
    await pause(TICK_MS, signal);
  }
}

await runProgram(
  withServeOptions(new Command("npm run dev --"))
    .description("Runs the Worker, the Pub/Sub emulator and the services on this machine.")
    .action((options: ServeOptions) =>
      runUntilSignal((defer, stopping) => start(options, process.env, defer, stopping)),
    ),
);
