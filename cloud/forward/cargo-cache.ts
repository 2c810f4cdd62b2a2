import { LRUCache } from "lru-cache";
import { Batcher } from "../batcher.ts";
import type { Claim } from "../ledger/claim-deliveries.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { loadCargo } from "../ledger/load-cargo.ts";
import type { NewRequest } from "../ledger/record-requests.ts";
import type { Cargo } from "../model.ts";

const MIB = 1024 * 1024;

const keyOf = ({ payloadId, requestId }: Claim): string => payloadId ?? requestId;

/** What deliveries carry. Those of one request share one copy, and it is read from the ledger in batches. */
export class CargoCache {
  readonly #recent = new LRUCache<string, Cargo>({
    max: 4096,
    maxSize: 24 * MIB,
    sizeCalculation: (cargo) => cargo.body.length + 1024,
    ttl: 10_000,
    ttlResolution: 1000,
  });
  readonly #loading = new Map<string, Promise<Cargo | undefined>>();
  readonly #batcher: Batcher<Claim, Cargo | undefined>;

  constructor(ledger: Ledger) {
    this.#batcher = new Batcher((claims) => loadCargo(ledger, claims), {
      maxItems: 1024,
      weight: { max: 4 * MIB, of: (claim) => claim.size },
    });
  }

  /** Where fanout runs in the same process, this saves reading back what it has just written. */
  offer(requests: readonly NewRequest[]): void {
    for (const { id, method, path, query, headers, body, provider, senderIp, verified, deliveries } of requests) {
      if (deliveries.some(({ payload }) => !payload)) {
        this.#recent.set(id, { method, path, query, headers, body, provider, senderIp, verified });
      }
      for (const { payload } of deliveries) {
        if (payload) this.#recent.set(payload.id, { ...payload, provider, senderIp, verified });
      }
    }
  }

  peek(claim: Claim): Cargo | undefined {
    return this.#recent.get(keyOf(claim));
  }

  /** Undefined if the ledger no longer has it. */
  async load(claim: Claim): Promise<Cargo | undefined> {
    return this.peek(claim) ?? this.#loading.get(keyOf(claim)) ?? this.#read(claim);
  }

  async #read(claim: Claim): Promise<Cargo | undefined> {
    const key = keyOf(claim);
    const loading = this.#batcher.add(claim);
    this.#loading.set(key, loading);
    try {
      const cargo = await loading;
      if (cargo) this.#recent.set(key, cargo);
      return cargo;
    } finally {
      this.#loading.delete(key);
    }
  }
}
