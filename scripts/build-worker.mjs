// Bundles the Worker, with all that it imports, into one file.
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** With `write: false`, the bundle is returned in `outputFiles` and dist/ is left alone. */
export function buildWorker({ write = true } = {}) {
  return build({
    absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
    entryPoints: ["edge/worker.ts"],
    outfile: "dist/worker.js",
    bundle: true,
    format: "esm",
    target: "es2023",
    conditions: ["workerd", "worker"],
    write,
  });
}
