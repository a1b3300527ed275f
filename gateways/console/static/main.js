// Each module draws its own part of the page whenever its sections of the feed change.

import "./chain.js";
import "./chart.js";
import "./controls.js";
import "./header.js";
import "./keys.js";
import "./load.js";
import "./market.js";
import "./sessions.js";
import "./testing.js";
import { start } from "./link.js";

start();
