// npm runs this after an install in a checkout, before a pack, and when it installs Forwarder from a git URL.
import { existsSync } from "node:fs";
import { build } from "./ready.mjs";

const { npm_command, npm_config_local_prefix, NODE_ENV } = process.env;
// npm sets NODE_ENV when it was told to leave out the development dependencies. Fetching them would undo that.
const isLeanInstall =
  ["ci", "install"].includes(npm_command) &&
  npm_config_local_prefix === process.cwd() &&
  NODE_ENV === "production" &&
  !existsSync("node_modules/esbuild");

if (!isLeanInstall) build();
