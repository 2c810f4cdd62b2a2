import { describe } from "vitest";
import { endToEnd } from "./suite.ts";

describe("on one machine", () => endToEnd("machine"));
