// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.25;

import {Bls} from "./Bls.sol";

/// @notice The random values of a Quorate committee, and of drand's quicknet. Not audited.
/// @dev Fix the round, or the client and the name, before its value can be known to anyone.
library Randomness {
    error InvalidSignature();

    /// @notice A round's randomness. `key` is the beacon's.
    function ofRound(bytes memory key, uint64 round, bytes memory signature) internal view returns (bytes32) {
        return valueOf(key, abi.encode(Bls.hashEnd(0, round, 8)), signature);
    }

    /// @notice The value of a coin on request, from its receipt. `key` is the committee's reply key.
    function ofCoin(bytes memory key, bytes32 chainHash, bytes32 client, string memory name, bytes memory signature)
        internal
        view
        returns (bytes32)
    {
        return valueOf(key, abi.encodePacked("quorate/v1/coin", chainHash, client, name), signature);
    }

    function valueOf(bytes memory key, bytes memory message, bytes memory signature) private view returns (bytes32) {
        if (!Bls.verify(key, message, signature, Bls.TAG)) revert InvalidSignature();
        return Bls.digest(signature);
    }
}
