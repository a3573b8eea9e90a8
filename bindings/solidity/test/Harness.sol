// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.25;

import {Bls} from "../Bls.sol";
import {Randomness} from "../Randomness.sol";

/// Opens the libraries to calls.
contract Harness {
    function verify(bytes memory key, bytes memory message, bytes memory signature) external view returns (bool) {
        return Bls.verify(key, message, signature);
    }

    function verifyTagged(bytes memory key, bytes memory message, bytes memory signature, bytes memory tag)
        external
        view
        returns (bool)
    {
        return Bls.verify(key, message, signature, tag);
    }

    function hashToG1(bytes memory message, bytes memory tag) external view returns (uint256[4] memory) {
        return Bls.hashToG1(message, tag);
    }

    function decompress(bytes memory signature) external view returns (bytes memory) {
        return Bls.decompress(signature);
    }

    function ofRound(bytes memory key, uint64 round, bytes memory signature) external view returns (bytes32) {
        return Randomness.ofRound(key, round, signature);
    }

    function ofCoin(bytes memory key, bytes32 chainHash, bytes32 client, string memory name, bytes memory signature)
        external
        view
        returns (bytes32)
    {
        return Randomness.ofCoin(key, chainHash, client, name, signature);
    }
}
