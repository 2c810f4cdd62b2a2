import { type IncomingHttpHeaders, type OutgoingHttpHeaders, request } from "node:http";

export interface Call {
  method?: string;
  headers?: OutgoingHttpHeaders;
  /** A list is sent in chunks, with no Content-Length. */
  body?: string | Uint8Array | (string | Uint8Array)[];
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  text: string;
  /** The parsed JSON, if the answer is JSON. */
  body: ReturnType<typeof JSON.parse>;
}

/** Sends exactly this: unlike `fetch`, it adds no headers, forbids none, and leaves the path and query as they are. */
export function post(url: string, { method = "POST", headers = {}, body }: Call = {}): Promise<Answer> {
  const { origin } = new URL(url);
  return new Promise((resolve, reject) => {
    const outgoing = request(origin, { method, headers, path: url.slice(origin.length), agent: false }, (incoming) => {
      incoming.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        const text = bytes.toString();
        const isJson = text && /json/.test(incoming.headers["content-type"] ?? "");
        const parsed = isJson ? parseOrUndefined(text) : undefined;
        resolve({ status: incoming.statusCode ?? 0, headers: incoming.headers, bytes, text, body: parsed });
      }, reject);
    });
    outgoing.on("error", reject);
    if (body !== undefined && !Array.isArray(body) && !outgoing.headersSent && !outgoing.hasHeader("content-length")) {
      outgoing.setHeader("content-length", Buffer.byteLength(body));
    }
    for (const chunk of [body ?? []].flat()) outgoing.write(Buffer.from(chunk));
    outgoing.end();
  });
}

function parseOrUndefined(text: string) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
