// Node's own client takes a fraction of the time of its `fetch`, and refuses no port.

import * as http from "node:http";
import * as https from "node:https";

import type { Send } from "./http.js";

/** Idle connections are dropped before a node would close them. */
const options = { keepAlive: true, maxSockets: 128, timeout: 5000 };
const plain = { request: http.request, agent: new http.Agent(options) };
const secure = { request: https.request, agent: new https.Agent(options) };

/** @internal */
export const send: Send = ({ url, headers, body, signal }, take) =>
  new Promise((resolve, reject) => {
    const { request, agent } = url.startsWith("https:") ? secure : plain;
    request(url, { method: body ? "POST" : "GET", headers, agent, signal }, (response) => {
      response.on("data", take).on("error", reject);
      response.on("end", () => resolve(response.statusCode ?? 0));
    })
      .on("error", reject)
      // Such as after an answer that switches protocols.
      .on("close", () => reject(new Error("the connection was closed")))
      .end(body);
    signal.addEventListener("abort", () => reject(new Error("aborted")));
  });
