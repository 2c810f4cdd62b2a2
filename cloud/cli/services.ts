import type { Command } from "commander";

const SERVICES = {
  fanout: {
    job: "write queued requests to the ledger",
    load: async () => (await import("./fanout-service.ts")).fanoutService,
  },
  forward: {
    job: "send due deliveries",
    load: async () => (await import("./forward-service.ts")).forwardService,
  },
  trigger: {
    job: "on POST /, keep house and wake the stages that have work",
    load: async () => (await import("./trigger-service.ts")).triggerService,
  },
  admin: {
    job: "serve the API",
    load: async () => (await import("./admin-service.ts")).adminService,
  },
};

export function addServiceCommands(program: Command): void {
  for (const [name, { job, load }] of Object.entries(SERVICES)) {
    program
      .command(name)
      .summary(`cloud service: ${job}`)
      .description(`A cloud service, listening on PORT: ${job}. See docs/scaling.md and docs/configuration.md.`)
      .action(async () => (await import("./service.ts")).runService(name, process.env, await load()));
  }
}
