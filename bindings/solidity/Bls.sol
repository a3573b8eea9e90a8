// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.25;

/// @notice BLS signatures in G1 of BLS12-381, on the precompiles of EIP-2537. Not audited.
/// @dev A key is the 256 bytes that `quorate export --format evm` prints. A signature has 48 bytes,
/// compressed as in Zcash, or 96 uncompressed. A field element is two words, `high` and `low`,
/// and a private function writes a point to the 128 bytes of memory at `point`.
library Bls {
    /// The key does not have 256 bytes, or the tag 1 to 255.
    error BadArgument();
    /// The chain lacks EIP-2537, or the call ran out of gas.
    error PrecompileFailed();

    /// Of the scheme `bls-g1`, and of beacons.
    bytes internal constant TAG = "BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_NUL_";

    uint256 private constant SHA256 = 0x02;
    uint256 private constant MODEXP = 0x05;
    uint256 private constant G1_ADD = 0x0b;
    uint256 private constant PAIRING = 0x0f;
    uint256 private constant MAP_TO_G1 = 0x10;

    /// A bad point burns all the gas that the pairing is given. This is about four times its price.
    uint256 private constant PAIRING_GAS = 400_000;

    uint256 private constant P_HIGH = 0x1a0111ea397fe69a4b1ba7b6434bacd7;
    uint256 private constant P_LOW = 0x64774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab;

    /// Their product is (3p - 1) / 4, which takes a square to a root. EIP-7883 prices two short
    /// exponents a quarter below one long one.
    uint256 private constant ROOT_FIRST = 0x3e9de3e870065ce95fbdb27718cc67333bc000;
    uint256 private constant ROOT_SECOND = 0x4fbc62c0ac819a28f8f860a4efc0d09de16a898a4252f19e66d2941df1;

    /// @notice Whether this is the key's `bls-g1` signature on the message.
    function verify(bytes memory key, bytes memory message, bytes memory signature) internal view returns (bool) {
        return verify(key, message, signature, TAG);
    }

    /// @notice The same under another tag. Want of gas makes it revert, and never return false.
    function verify(bytes memory key, bytes memory message, bytes memory signature, bytes memory tag)
        internal
        view
        returns (bool)
    {
        if (key.length != 256) revert BadArgument();
        // The pairing's input: the signature and minus G2's generator, then the hash and the key.
        uint256 input;
        assembly ("memory-safe") {
            input := mload(0x40)
            mstore(0x40, add(input, 768))
            mstore(add(input, 128), 0x024aa2b2f08f0a91260805272dc51051)
            mstore(add(input, 160), 0xc6e47ad4fa403b02b4510b647ae3d1770bac0326a805bbefd48056c8c121bdb8)
            mstore(add(input, 192), 0x13e02b6052719f607dacd3a088274f65)
            mstore(add(input, 224), 0x596bd0d09920b61ab5da61bbdc7f5049334cf11213945d57e5ac7d055d042b7e)
            mstore(add(input, 256), 0x0d1b3cc2c7027888be51d9ef691d77bc)
            mstore(add(input, 288), 0xb679afda66c73f17f9ee3837a55024f78c71363275a75d75d86bab79f74782aa)
            mstore(add(input, 320), 0x13fa4d4a0ad8b1ce186ed5061789213d)
            mstore(add(input, 352), 0x993923066dddaf1040bc3ff59f825c78df74f2d75467e25e0f55f8a00fa030ed)
            mcopy(add(input, 512), add(key, 32), 256)
        }
        if (!decode(signature, input)) return false;
        hashInto(message, tag, input + 384);

        bool isValid;
        bool hasFailed;
        // The precompile checks that every point is on its curve, and in the subgroup.
        assembly ("memory-safe") {
            let wasShort := lt(gas(), add(PAIRING_GAS, 10000))
            let hasRun := staticcall(PAIRING_GAS, PAIRING, input, 768, 0, 32)
            isValid := and(eq(returndatasize(), 32), and(hasRun, eq(mload(0), 1)))
            hasFailed := and(iszero(hasRun), wasShort)
        }
        if (hasFailed) revert PrecompileFailed();
        return isValid;
    }

    /// @notice RFC 9380's hash_to_curve in the suite BLS12381G1_XMD:SHA-256_SSWU_RO_, as x and y.
    function hashToG1(bytes memory message, bytes memory tag) internal view returns (uint256[4] memory point) {
        hashInto(message, tag, addressOf(point));
    }

    /// @notice The 96 bytes of a signature, which are cheaper to verify. Call it off the chain.
    function decompress(bytes memory signature) internal view returns (bytes memory) {
        uint256[4] memory point;
        if (!decode(signature, addressOf(point))) revert BadArgument();
        return abi.encodePacked(uint128(point[0]), point[1], uint128(point[2]), point[3]);
    }

    /// @notice SHA-256 of the 48 bytes of a signature that has been verified, in either form.
    function digest(bytes memory signature) internal view returns (bytes32) {
        (uint256 high, uint256 low) = element(signature, 0);
        if (signature.length == 96) {
            (uint256 yHigh, uint256 yLow) = element(signature, 48);
            high |= isUpperHalf(yHigh, yLow) ? 5 << 125 : 4 << 125;
        }
        return hashEnd(high, low, 48);
    }

    /// @notice SHA-256 of the last `length` bytes of two words, with no copy in memory.
    function hashEnd(uint256 high, uint256 low, uint256 length) internal view returns (bytes32 hash) {
        bool hasRun;
        assembly ("memory-safe") {
            mstore(0, high)
            mstore(32, low)
            hasRun := staticcall(gas(), SHA256, sub(64, length), length, 0, 32)
            hash := mload(0)
        }
        if (!hasRun) revert PrecompileFailed();
    }

    function hashInto(bytes memory message, bytes memory tag, uint256 point) private view {
        if (tag.length == 0 || tag.length > 255) revert BadArgument();
        bool hasRun;
        assembly ("memory-safe") {
            // expand_message_xmd with SHA-256, to 128 bytes. The seed is of 64 zeros, the message, the
            // length, a zero and the tag. Each block's input takes the place of what is before the tag.
            let work := mload(0x40)
            let text := add(work, 256)
            calldatacopy(text, calldatasize(), 64)
            mcopy(add(text, 64), add(message, 32), mload(message))
            let suffix := add(add(text, 67), mload(message))
            mstore(sub(suffix, 3), shl(240, 128))
            mcopy(suffix, add(tag, 32), mload(tag))
            mstore8(add(suffix, mload(tag)), mload(tag))
            hasRun := staticcall(gas(), SHA256, text, add(add(mload(message), mload(tag)), 68), 0, 32)
            mstore(32, 0)

            // hash_to_field: every two blocks are raised to the power 1, modulo p.
            mstore(work, 64)
            mstore(add(work, 32), 32)
            mstore(add(work, 64), 64)
            mstore(add(work, 160), 1)
            mstore(add(work, 192), P_HIGH)
            mstore(add(work, 224), P_LOW)
            for { let count := 1 } lt(count, 5) { count := add(count, 1) } {
                mstore(sub(suffix, 33), xor(mload(0), mload(32)))
                mstore8(sub(suffix, 1), count)
                hasRun := and(staticcall(gas(), SHA256, sub(suffix, 33), add(mload(tag), 34), 32, 32), hasRun)
                mstore(sub(add(work, 128), shl(5, and(count, 1))), mload(32))
                if iszero(and(count, 1)) {
                    let reduced := add(point, shl(5, sub(count, 2)))
                    hasRun := and(staticcall(gas(), MODEXP, work, 256, reduced, 64), hasRun)
                }
            }

            hasRun := and(staticcall(gas(), MAP_TO_G1, point, 64, work, 128), hasRun)
            hasRun := and(staticcall(gas(), MAP_TO_G1, add(point, 64), 64, add(work, 128), 128), hasRun)
            hasRun := and(staticcall(gas(), G1_ADD, work, 256, point, 128), hasRun)
            hasRun := and(eq(returndatasize(), 128), hasRun)
        }
        if (!hasRun) revert PrecompileFailed();
    }

    /// Each point has one encoding of each length, and the identity none. It may be off the curve.
    function decode(bytes memory signature, uint256 point) private view returns (bool) {
        (uint256 xHigh, uint256 xLow) = element(signature, 0);
        uint256 flags = xHigh >> 125;
        xHigh ^= flags << 125;
        if (!isBelowP(xHigh, xLow) || (xHigh | xLow) == 0) return false;

        uint256 high;
        uint256 low;
        if (signature.length == 48 && flags >> 1 == 2) {
            (high, low) = solve(xHigh, xLow);
            if (isUpperHalf(high, low) != (flags == 5)) {
                unchecked {
                    (high, low) = (P_HIGH - high - (low > P_LOW ? 1 : 0), P_LOW - low);
                }
            }
        } else {
            (high, low) = element(signature, 48);
            if (signature.length != 96 || flags != 0 || !isBelowP(high, low)) return false;
        }
        assembly ("memory-safe") {
            mstore(point, xHigh)
            mstore(add(point, 32), xLow)
            mstore(add(point, 64), high)
            mstore(add(point, 96), low)
        }
        return true;
    }

    /// y with y^2 = x^3 + 4, if there is one.
    function solve(uint256 xHigh, uint256 xLow) private view returns (uint256 high, uint256 low) {
        bool hasRun;
        // MODEXP's input: three lengths, the base in 48 bytes, the exponent, and p. The result replaces the base.
        assembly ("memory-safe") {
            let input := mload(0x40)
            let base := add(input, 96)
            mstore(input, 48)
            mstore(add(input, 32), 32)
            mstore(add(input, 64), 48)
            mstore(base, shl(128, xHigh))
            mstore(add(base, 16), xLow)
            mstore(add(base, 48), 3)
            mstore(add(base, 80), shl(128, P_HIGH))
            mstore(add(base, 96), P_LOW)
            hasRun := staticcall(gas(), MODEXP, input, 224, base, 48)

            low := add(mload(add(base, 16)), 4)
            mstore(base, add(mload(base), shl(128, lt(low, 4))))
            mstore(add(base, 16), low)
            mstore(add(base, 48), ROOT_FIRST)
            hasRun := and(staticcall(gas(), MODEXP, input, 224, base, 48), hasRun)
            mstore(add(base, 48), ROOT_SECOND)
            hasRun := and(staticcall(gas(), MODEXP, input, 224, base, 48), hasRun)
            high := shr(128, mload(base))
            low := mload(add(base, 16))
        }
        if (!hasRun) revert PrecompileFailed();
    }

    function element(bytes memory data, uint256 offset) private pure returns (uint256 high, uint256 low) {
        assembly ("memory-safe") {
            high := shr(128, mload(add(add(data, 32), offset)))
            low := mload(add(add(data, 48), offset))
        }
    }

    function addressOf(uint256[4] memory point) private pure returns (uint256 place) {
        assembly ("memory-safe") {
            place := point
        }
    }

    function isBelowP(uint256 high, uint256 low) private pure returns (bool) {
        return high < P_HIGH || (high == P_HIGH && low < P_LOW);
    }

    /// Whether twice the element is past p.
    function isUpperHalf(uint256 high, uint256 low) private pure returns (bool) {
        return !isBelowP((high << 1) | (low >> 255), low << 1);
    }
}
