import * as raw from "../generated/raw.js";
import { encoded, fromHex } from "./arguments.js";
import { withInputs } from "./module.js";
import type { Encoded, Group, Receipt, VerifiedDraw } from "./types.js";

/** Who won a draw, given the committee's group file. Throws if the receipt is not valid. */
export function verifyReceipt(
  group: Encoded<Group>,
  receipt: Encoded<Receipt>,
): Promise<VerifiedDraw> {
  return withInputs([group, receipt], (group, receipt) => {
    const json = raw.verify_receipt(encoded("the group", group), encoded("the receipt", receipt));
    const draw = JSON.parse(json) as Omit<VerifiedDraw, "randomness"> & { randomness: string };
    return { ...draw, randomness: fromHex(draw.randomness) };
  });
}
