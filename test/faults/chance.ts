import { createCipheriv, createHash } from "node:crypto";

export type Chance = ReturnType<typeof chanceOf>;

/** Random choices that follow from a seed. Each purpose has its own stream, so that timing cannot mix them up. */
export function chanceOf(seed: number, purpose: string) {
  const key = createHash("sha256").update(`${seed} ${purpose}`).digest();
  const stream = createCipheriv("aes-256-ctr", key, Buffer.alloc(16));
  const bytes = (count: number) => stream.update(Buffer.alloc(count));
  /** Both ends included. */
  const between = (least: number, most: number) => least + (bytes(4).readUInt32BE() % (most - least + 1));

  function shuffle<Item>(items: readonly Item[]): Item[] {
    const left = [...items];
    return items.map(() => left.splice(between(0, left.length - 1), 1)[0]);
  }

  return { bytes, between, shuffle };
}
