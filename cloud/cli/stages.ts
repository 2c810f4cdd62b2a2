import type { Logger } from "pino";
import type { Inbound } from "../../shared/webhook.ts";
import { AccountCache } from "../account-cache.ts";
import { type FanoutDeps, fanOut } from "../fanout/fanout.ts";
import { FetchCache } from "../fanout/fetch-cache.ts";
import { CargoCache } from "../forward/cargo-cache.ts";
import { createForward, type Forward, type ForwardDeps } from "../forward/forward.ts";
import type { Ledger } from "../ledger/ledger.ts";
import type { Lane, LaneMessage } from "../model.ts";
import { createFetcher } from "../net/fetcher.ts";
import { HttpClient } from "../net/http-client.ts";
import { observeAttempts } from "../observe/attempts.ts";
import { observeRequests } from "../observe/requests.ts";
import { Tallies } from "../observe/tallies.ts";
import type { Handler, Publisher } from "../queue/queue.ts";
import { createTransformer } from "../transform/transformer.ts";
import { buildGuard } from "./guard.ts";
import { type Environment, setting } from "./settings.ts";

interface StageOptions {
  readonly env: Environment;
  readonly ledger: Ledger;
  readonly log: Logger;
  /** To share one between stages, or keep one from run to run. */
  readonly accounts?: AccountCache;
}

export interface FanoutOptions extends StageOptions, Partial<Pick<FanoutDeps, "observe" | "shortcut">> {
  readonly lanes: Publisher<LaneMessage>;
}

export interface FanoutStage {
  readonly handle: Handler<Inbound>;
  /** Resolves when nothing is left running in the background. */
  flush(): Promise<void>;
}

export function buildFanout({ env, ledger, log, lanes, shortcut, accounts, observe }: FanoutOptions): FanoutStage {
  const fetches = new FetchCache(createFetcher(new HttpClient(buildGuard(env))));
  const tallies = new Tallies(ledger, log);
  const deps: FanoutDeps = {
    ledger,
    lanes,
    shortcut,
    log,
    accounts: accounts ?? new AccountCache(ledger),
    fetcher: fetches.get,
    observe(stored, ignored) {
      observeRequests(stored, ignored, tallies, log);
      observe?.(stored, ignored);
    },
  };
  return { handle: (batch) => fanOut(batch, deps), flush: () => fetches.settle().then(() => tallies.flush()) };
}

export interface ForwardOptions extends StageOptions, Partial<Pick<ForwardDeps, "cargo">> {
  readonly lanes: readonly Lane[];
  /** Something falls due at this time (epoch milliseconds), and a sweep should follow. */
  readonly onTimer: (at: number) => void;
}

export interface ForwardStage extends Forward {
  /** After `drain`: writes its statistics, and closes its connections and threads. */
  close(): Promise<void>;
}

/** A drained stage stays stopped, so each wake run builds its own. */
export function buildForward(options: ForwardOptions): ForwardStage {
  const { env, ledger, log, lanes, onTimer, accounts, cargo } = options;
  const http = new HttpClient(buildGuard(env));
  const transformer = createTransformer();
  const tallies = new Tallies(ledger, log);
  const forward = createForward({
    ledger,
    log,
    lanes,
    onTimer,
    http,
    transformer,
    accounts: accounts ?? new AccountCache(ledger),
    cargo: cargo ?? new CargoCache(ledger),
    parallel: setting(env, "NBR_PUBLISH_WORKER"),
    minAgeMs: setting(env, "MIN_AGE_SECS") * 1000,
    observe: (results) => observeAttempts(results, tallies, log),
  });
  return {
    ...forward,
    async close() {
      await Promise.all([http.close(), transformer.close(), tallies.flush()]);
    },
  };
}
