/** One request's share of the budget. */
export interface Lease {
  /** Makes the share this large, or returns false and leaves it as it was. */
  resize(bytes: number): boolean;
  release(): void;
}

/** Caps the bytes that requests hold at once, so that overload is answered with a refusal and not with memory. */
export class Budget {
  readonly #shares = new Set<{ bytes: number; readonly expiresAt: number }>();
  #used = 0;

  /** `leaseMs` is for a runtime that can stop a request without running its `finally`, which would leak its share. */
  constructor(
    readonly bytes: number,
    private readonly leaseMs = Number.POSITIVE_INFINITY,
  ) {}

  lease(): Lease {
    const share = { bytes: 0, expiresAt: Date.now() + this.leaseMs };
    this.#shares.add(share);
    return {
      resize: (bytes) => {
        const growth = bytes - share.bytes;
        if (this.#used + growth > this.bytes) this.#expire();
        if (this.#used + growth > this.bytes || !this.#shares.has(share)) return false;
        this.#used += growth;
        share.bytes = bytes;
        return true;
      },
      release: () => {
        if (this.#shares.delete(share)) this.#used -= share.bytes;
      },
    };
  }

  #expire(): void {
    const now = Date.now();
    for (const share of this.#shares) {
      if (share.expiresAt > now) return;
      this.#shares.delete(share);
      this.#used -= share.bytes;
    }
  }
}
