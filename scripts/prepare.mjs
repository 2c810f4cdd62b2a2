// npm runs this after an install in a checkout, before a pack, and when it installs Forwarder from a git URL.
import { existsSync } from "node:fs";
import { build } from "./ready.mjs";

const { npm_command, npm_config_local_prefix, npm_config_global, npm_config_install_links, NODE_ENV } = process.env;

// Without that flag, npm links its temporary clone into the global folder, and the link dangles once the clone is gone.
if (process.env._PACOTE_NO_PREPARE_ && npm_config_global === "true" && npm_config_install_links !== "true") {
  console.error("To install Forwarder globally from a git URL, add --install-links to the npm command.");
  process.exit(1);
}

// npm sets NODE_ENV when it was told to leave out the development dependencies. Fetching them would undo that.
const isLeanInstall =
  ["ci", "install"].includes(npm_command) &&
  npm_config_local_prefix === process.cwd() &&
  NODE_ENV === "production" &&
  !existsSync("node_modules/esbuild");

if (!isLeanInstall) build();
