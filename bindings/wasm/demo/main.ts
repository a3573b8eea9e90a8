import { startWatching } from "./live.js";
import { startSealing } from "./note.js";
import { startTossing } from "./toss.js";

startTossing();
startWatching(startSealing());
