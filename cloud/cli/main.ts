#!/usr/bin/env node
import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { addApiCommands } from "./api/index.ts";
import { addDeployCommand } from "./deploy.ts";
import { runProgram } from "./program.ts";
import { addServeCommand } from "./serve.ts";
import { addServiceCommands } from "./services.ts";

const program = new Command("forwarder")
  .description("Takes one webhook URL and delivers to many.")
  .version(manifest.version);
addServeCommand(program);
addApiCommands(program);
addServiceCommands(program);
addDeployCommand(program);

await runProgram(program);
