// Makes a checkout ready to run. It may be a bare clone, so this file imports nothing but Node's own modules.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, lstatSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const SOURCES = ["cloud", "edge", "shared", "scripts", "package.json", "package-lock.json", "tsconfig.json"];
const BUILT_FROM = join(ROOT, "dist", ".built-from");

/** Output goes to stderr, which leaves stdout to the command that the user asked for. */
function run(command, args) {
  const { status, error } = spawnSync(command, args, { cwd: ROOT, stdio: ["ignore", 2, 2] });
  if (status === 0) return;
  console.error(`"${[command, ...args].join(" ")}" failed${error ? `: ${error.message}` : "."}`);
  process.exit(status ?? 1);
}

function packagesIn(lockfile) {
  return existsSync(join(ROOT, lockfile)) ? JSON.parse(readFileSync(join(ROOT, lockfile), "utf8")).packages : {};
}

function isInstalled(withTools) {
  // A linked folder is shared with another checkout, and is that one's to keep current.
  if (lstatSync(join(ROOT, "node_modules"), { throwIfNoEntry: false })?.isSymbolicLink()) return true;
  const present = packagesIn("node_modules/.package-lock.json");
  return Object.entries(packagesIn("package-lock.json")).every(([path, wanted]) => {
    if (path in present) return present[path].version === wanted.version;
    return path === "" || wanted.optional || wanted.devOptional || (wanted.dev && !withTools);
  });
}

/** Installs from the lockfile unless that is done. `withTools` asks for the development dependencies too. */
export function install({ withTools }) {
  if (isInstalled(withTools)) return;
  console.error("Installing dependencies…");
  // No dependency needs its install script. The other flags undo what NODE_ENV or an outer npm command implies.
  const flags = ["--ignore-scripts", "--include=dev", "--include=optional", "--global=false", "--dry-run=false"];
  run("npm", ["ci", ...flags, "--no-audit", "--no-fund", "--loglevel=error"]);
}

function filesUnder(path) {
  const found = statSync(join(ROOT, path), { throwIfNoEntry: false });
  if (!found?.isDirectory()) return found ? [path] : [];
  return readdirSync(join(ROOT, path)).flatMap((name) => filesUnder(join(path, name)));
}

/** Builds dist/ unless it was built from these very sources. */
export function build() {
  const hash = createHash("sha256");
  for (const file of SOURCES.flatMap(filesUnder).sort()) hash.update(file).update(readFileSync(join(ROOT, file)));
  const digest = hash.digest("hex");
  if (existsSync(BUILT_FROM) && readFileSync(BUILT_FROM, "utf8") === digest) return;
  install({ withTools: true });
  run(process.execPath, ["scripts/build.mjs"]);
  writeFileSync(BUILT_FROM, digest);
}
