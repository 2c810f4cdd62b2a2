#!/usr/bin/env node
import { Command } from "commander";
import { UserError } from "../errors.ts";
import { addApiCommands } from "./api/index.ts";
import { addDeployCommand } from "./deploy.ts";
import { addServeCommand } from "./serve.ts";

const program = new Command("forwarder").description("Takes one webhook URL and delivers to many.");
addServeCommand(program);
addApiCommands(program);
addDeployCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof UserError ? error.message : error);
  process.exit(1);
}
