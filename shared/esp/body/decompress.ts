// The package's default entry loads Node's worker threads.
import { Decompress } from "fflate/browser";
import { LIMITS } from "../../limits.ts";
import { type Bytes, headerValue } from "../../webhook.ts";
import { concat } from "../bytes.ts";
import type { Entity } from "./media-type.ts";
import { Unreadable } from "./unreadable.ts";

/** Deflate expands about a thousandfold at most, so one step overshoots the limit by no more than 8 MiB. */
const STEP_BYTES = 8 * 1024;

/** The body with its Content-Encoding undone. */
export function decompress({ headers, body }: Entity): Bytes {
  const coding = headerValue(headers, "content-encoding")?.trim().toLowerCase();
  if (!coding || body.length === 0) return body;
  // Some proxies decompress a body and leave its header.
  if (coding === "gzip" || coding === "x-gzip") return body[0] === 0x1f ? inflate(body, coding) : body;
  if (coding === "deflate") return inflate(body, coding);
  // Senders put a charset here by mistake.
  if (/^(identity|none|utf-?8)$/.test(coding)) return body;
  throw new Unreadable(`Content-Encoding ${coding.slice(0, 40)} is not supported; gzip and deflate are`);
}

function inflate(body: Bytes, coding: string): Bytes {
  const chunks: Uint8Array[] = [];
  let size = 0;
  let isComplete = false;
  const stream = new Decompress((chunk, isLast) => {
    size += chunk.length;
    isComplete = isLast;
    chunks.push(chunk);
  });
  try {
    for (let at = 0; at < body.length && size <= LIMITS.decompressedBytes; at += STEP_BYTES) {
      stream.push(body.subarray(at, at + STEP_BYTES), at + STEP_BYTES >= body.length);
    }
  } catch {
    isComplete = false;
  }
  if (size > LIMITS.decompressedBytes) {
    throw new Unreadable(`the body decompresses to more than ${LIMITS.decompressedBytes / 2 ** 20} MiB`);
  }
  if (!isComplete) throw new Unreadable(`the body is not valid ${coding}`);
  return concat(chunks);
}
