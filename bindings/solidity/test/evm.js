import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import { Common, Mainnet } from "@ethereumjs/common";
import { createEVM } from "@ethereumjs/evm";
import { keccak_256 } from "@noble/hashes/sha3.js";
import solc from "solc";

export const hex = (bytes) => Buffer.from(bytes).toString("hex");
export const unhex = (text) => Buffer.from(text.trim().replace(/^0x/, ""), "hex");
const word = (number) => unhex(BigInt(number).toString(16).padStart(64, "0"));
const selector = (signature) => hex(keccak_256(Buffer.from(signature))).slice(0, 8);
const ERRORS = ["BadArgument", "PrecompileFailed", "InvalidSignature"];

function compile(settings) {
  const source = (name) => [
    name,
    { content: readFileSync(new URL(`../${name}`, import.meta.url), "utf8") },
  ];
  const input = {
    language: "Solidity",
    sources: Object.fromEntries(["Bls.sol", "Randomness.sol", "test/Harness.sol"].map(source)),
    settings: {
      evmVersion: "cancun",
      outputSelection: {
        "*": { Harness: ["evm.deployedBytecode.object", "evm.methodIdentifiers"] },
      },
      ...settings,
    },
  };
  const { errors = [], contracts } = JSON.parse(solc.compile(JSON.stringify(input)));
  assert.deepEqual(
    errors.map((error) => error.formattedMessage),
    [],
  );
  return contracts["test/Harness.sol"].Harness.evm;
}

function encode(types, values) {
  const tail = [];
  const head = values.map((value, place) => {
    if (types[place] === "bytes32") return value;
    if (types[place] === "uint64") return word(value);
    const offset = 32 * values.length + Buffer.concat(tail).length;
    const bytes = Buffer.from(value);
    tail.push(word(bytes.length), bytes, Buffer.alloc(-bytes.length & 31));
    return word(offset);
  });
  return Buffer.concat([...head, ...tail]);
}

const optimized = compile({ optimizer: { enabled: true } });

/** A function that calls the harness. It gives the output in hex or the error's name, and the gas. */
export async function deploy(hardfork, settings) {
  const { deployedBytecode, methodIdentifiers } = settings ? compile(settings) : optimized;
  const evm = await createEVM({ common: new Common({ chain: Mainnet, hardfork }) });
  // As in every transaction.
  for (let address = 1; address <= 0x11; address++) {
    evm.journal.addAlwaysWarmAddress(`0x${address.toString(16).padStart(40, "0")}`);
  }
  return async (name, values, gasLimit = 1_000_000) => {
    const [signature, id] = Object.entries(methodIdentifiers).find(([it]) =>
      it.startsWith(`${name}(`),
    );
    const data = Buffer.concat([
      unhex(id),
      encode(signature.slice(name.length + 1, -1).split(","), values),
    ]);
    const result = await evm.runCode({
      code: unhex(deployedBytecode.object),
      data,
      gasLimit: BigInt(gasLimit),
    });
    const output = hex(result.returnValue);
    const error =
      ERRORS.find((it) => selector(`${it}()`) === output) ?? result.exceptionError?.error;
    return { output: error ?? output, gas: Number(result.executionGasUsed) };
  };
}

export const [FALSE, TRUE] = [0, 1].map((bit) => hex(word(bit)));
