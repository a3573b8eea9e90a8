import { startAuctions } from "./auction.js";
import { startWatching } from "./live.js";
import { startSealing } from "./note.js";
import { startRaffles } from "./raffle.js";
import { startTossing } from "./toss.js";
import { startWriting } from "./writer.js";

startTossing();
const [onRound, { onConnection, writer }] = [startSealing(), startWriting()];
startWatching((connection, round) => {
  onRound(connection, round);
  onConnection(connection);
});
startRaffles(writer);
startAuctions(writer);
