import { execFileSync, spawnSync } from "node:child_process";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { tempFolder } from "../support/index.ts";

export const opensslAdvice =
  spawnSync("openssl", ["version"]).status !== 0 && 'OpenSSL is missing: run "apt install openssl" or the like.';

/** A certificate for `localhost` that is its own authority, or null where OpenSSL is missing. */
export async function makeCertificate() {
  if (opensslAdvice) return null;
  const folder = await tempFolder();
  const request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -addext subjectAltName=DNS:localhost";
  execFileSync("openssl", `${request} -keyout key.pem -out cert.pem`.split(" "), { cwd: folder, stdio: "pipe" });
  const file = join(folder, "cert.pem");
  return { file, cert: await readFile(file), key: await readFile(join(folder, "key.pem")) };
}
