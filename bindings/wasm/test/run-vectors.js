// Runs a file of vectors through the package. It works in Node and in a browser.

const fromHex = (hex) => Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
const toHex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
const each = async (items, step) => {
  const results = [];
  for (const [position, item] of items.entries()) results.push(await step(item, position));
  return results;
};

/** Runs `action` with Web Crypto playing back these bytes, which also shows that it is used. */
async function replaying(hex, action) {
  let [bytes, used] = [fromHex(hex), 0];
  crypto.getRandomValues = (array) => array.set(bytes.subarray(used, (used += array.length)));
  try {
    return await action();
  } finally {
    delete crypto.getRandomValues;
  }
}

async function outcome(promise) {
  const named = (rejected) => rejected.map(({ position }) => position);
  try {
    const { value, rejected } = await promise;
    return { value: toHex(value), bad: named(rejected) };
  } catch (error) {
    if (!["too-few-shares", "ambiguous-shares"].includes(error.code)) throw error;
    return { value: null, bad: named(error.rejected) };
  }
}

function refusal(codes, otherwise) {
  return (error) => {
    if (!codes.includes(error.code)) throw error;
    return otherwise;
  };
}

function operations(api, suite, input) {
  const bytes = (field) => fromHex(input[field]);
  const keySet = () => api.PublicKeySet.import(bytes("public_key_set"), suite);
  const publicKey = () => api.PublicKey.import(bytes("public_key"), suite);
  const keyShares = () => each(input.key_shares, (key) => api.KeyShare.import(fromHex(key), suite));
  const binary = async (object) => toHex(await api.toBytes(await object));
  const scheme = () => {
    if ("ciphertext" in input)
      return [api.encryption.share, api.encryption.decrypt, bytes("ciphertext")];
    if ("round" in input) return [api.beacon.share, api.beacon.combine, input.round];
    if ("name" in input) return [api.coin.share, api.coin.combine, bytes("name")];
    return [api.bls.share, api.bls.combine, bytes("message")];
  };

  return {
    async deal() {
      const coefficients = input.coefficients.map(fromHex);
      const { keySet, keyShares } = await api.deal(suite, coefficients.length, input.n, {
        coefficients,
      });
      return {
        public_key: toHex(keySet.publicKey.toBytes()),
        public_key_set: toHex(keySet.toBytes()),
        key_shares: keyShares.map((key) => toHex(key.export("binary"))),
      };
    },
    async share() {
      const [share, , subject] = scheme();
      return { share: await binary(share(await api.KeyShare.import(bytes("key_share")), subject)) };
    },
    async combine() {
      const shares = input.shares.map(fromHex);
      if (suite === "split") return outcome(api.secret.combine(shares));
      const [, combine, subject] = scheme();
      return outcome(combine(await keySet(), subject, shares, { audit: true }));
    },
    async encrypt() {
      const encrypt = async () =>
        api.encryption.encrypt(await publicKey(), bytes("message"), { label: bytes("label") });
      return { ciphertext: toHex(await replaying(input.randomness, encrypt)) };
    },
    async verify() {
      const checked = api.encryption.verify(await publicKey(), bytes("ciphertext"));
      return {
        valid: await checked.then(
          () => true,
          refusal(["invalid-ciphertext", "wrong-key", "malformed"], false),
        ),
      };
    },
    tally: () =>
      replaying(input.randomness, async () => {
        const keys = await keySet();
        const ballots = await each(input.numbers, (number) =>
          api.elgamal.encryptNumber(keys, number),
        );
        const sum = await api.elgamal.rerandomize(keys, await api.elgamal.add(ballots));
        const shares = await each(await keyShares(), (key) => api.elgamal.share(key, sum));
        const { value } = await api.elgamal.decrypt(keys, sum, shares);
        const total = await api.elgamal.toNumber(value, 1000);
        return {
          ciphertexts: await each(ballots, binary),
          sum: await binary(sum),
          shares: await each(shares, binary),
          point: toHex(value),
          total,
        };
      }),
    async sign() {
      const keys = await keyShares();
      const nonces = await replaying(input.randomness, () => each(keys, api.frost.commit));
      const commitments = nonces.map(({ commitment }) => commitment);
      const shares = await each(keys, (key, i) =>
        binary(api.frost.sign(key, nonces[i], bytes("message"), commitments)),
      );
      return { commitments: await each(commitments, binary), shares };
    },
    aggregate: async () =>
      outcome(
        api.frost.combine(
          await keySet(),
          bytes("message"),
          input.commitments.map(fromHex),
          input.shares.map(fromHex),
        ),
      ),
    async split() {
      const { id, shares } = await replaying(input.randomness, () =>
        api.secret.split(
          bytes("message"),
          input.k,
          input.n,
          input.pad ? { pad: input.pad } : { format: 1 },
        ),
      );
      return {
        id,
        shares: shares.map((line) =>
          new TextDecoder().decode(line).trim().replace("quorate-secret:", ""),
        ),
      };
    },
    async wrap() {
      // Sealing draws σ, the file key and a nonce.
      const randomness = input.randomness + input.file_key + "00".repeat(16);
      const file = await replaying(randomness, () =>
        api.timelock.seal(input.info, { round: input.round }, ""),
      );
      const body = new TextDecoder("latin1").decode(file).split("\n").slice(2, 5).join("");
      return {
        stanza_body: toHex(Uint8Array.from(atob(body), (character) => character.charCodeAt(0))),
      };
    },
    open: async () => ({
      value: await api.timelock
        .open(input.info, input.file, input.beacon)
        .then(toHex, refusal(["wrong-round"], null)),
    }),
    async draw() {
      const draws = await api.draws(bytes("coin"), bytes("label"));
      const steps = {
        bit: () => draws.bit(),
        bytes: ({ count }) => toHex(draws.bytes(count)),
        range: ({ low, high }) => String(draws.range(BigInt(low), BigInt(high))),
        shuffle: ({ count }) => draws.shuffle([...Array(count).keys()]),
        sample: ({ count, population }) => draws.sample(count, BigInt(population)).map(String),
      };
      return {
        bit: api.coin.bit(bytes("coin")),
        results: input.steps.map((step) => steps[step.draw](step)),
      };
    },
  };
}

/** The output that the package computes for each case. */
export function compute(api, { suite, cases }) {
  if (suite === "ceremonies") return each(cases, ({ input }) => follow(api, input));
  return each(cases, ({ op, input }) => operations(api, suite, input)[op]());
}

async function follow({ dkg }, { messages, ...plan }) {
  const empty = { format: "quorate/ceremony", version: 1, ...plan, messages: [] };
  const asFile = (message) => ({ format: "quorate/ceremony-message", version: 1, message });
  const { value } = await dkg.collect(empty, messages.map(asFile));
  const { stage, publicKey } = await dkg.inspect(value);
  return {
    counts: messages.map((message) => value.messages.includes(message)),
    public_key: stage === "done" ? publicKey : null,
  };
}
