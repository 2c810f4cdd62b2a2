import { setTimeout as sleep } from "node:timers/promises";
import { Batcher, type BatcherOptions } from "../batcher.ts";
import type { Handler, Publisher, Subscriber, Subscription } from "./queue.ts";

/** A sender is waiting for its reply all this while, and the most impatient allow three seconds. */
const OFFER_AGAIN_AFTER_MS = [50, 100, 200, 400, 800, 1000];

/** The queue within one process. It stores nothing, so a publish resolves only when its messages have been handled. */
export class DirectQueue<Message> implements Publisher<Message>, Subscriber<Message> {
  readonly #options: BatcherOptions<Message>;
  /** Each result says whether its message was deferred. */
  #batcher: Batcher<Message, boolean> | undefined;

  constructor(options: BatcherOptions<Message>) {
    this.#options = options;
  }

  async publish(messages: readonly Message[]): Promise<void> {
    let left = await this.#offer(messages);
    for (const pause of OFFER_AGAIN_AFTER_MS) {
      if (left.length === 0) return;
      await sleep(pause);
      left = await this.#offer(left);
    }
    if (left.length > 0) throw new Error("the message is still deferred");
  }

  subscribe(handler: Handler<Message>): Subscription {
    const batcher = new Batcher<Message, boolean>(async (batch) => {
      const deferred = await handler(batch);
      return batch.map((message) => deferred.includes(message));
    }, this.#options);
    this.#batcher = batcher;
    return {
      close: () => {
        this.#batcher = undefined;
        return batcher.flush();
      },
    };
  }

  /** Resolves to the messages that were deferred. */
  async #offer(messages: readonly Message[]): Promise<Message[]> {
    const batcher = this.#batcher;
    if (!batcher) throw new Error("nothing is reading the queue");
    const deferred = await Promise.all(messages.map((message) => batcher.add(message)));
    return messages.filter((_, index) => deferred[index]);
  }
}
