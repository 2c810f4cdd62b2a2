import { describeWithEmulator } from "../support/index.ts";
import { endToEnd } from "./suite.ts";

describeWithEmulator("through the Worker and Pub/Sub", () => endToEnd("cloud"));
