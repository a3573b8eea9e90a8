// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

/// @notice BLS signatures in G1 of BLS12-381, on the precompiles of EIP-2537. Not audited.
/// @dev A key is the 256 bytes that `quorate export --format evm` prints. A signature has 48 bytes,
/// compressed as in Zcash, or 96 uncompressed. A field element is two words, `high` and `low`.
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

    bytes private constant MINUS_GENERATOR =
        hex"00000000000000000000000000000000024aa2b2f08f0a91260805272dc51051"
        hex"c6e47ad4fa403b02b4510b647ae3d1770bac0326a805bbefd48056c8c121bdb8"
        hex"0000000000000000000000000000000013e02b6052719f607dacd3a088274f65"
        hex"596bd0d09920b61ab5da61bbdc7f5049334cf11213945d57e5ac7d055d042b7e"
        hex"000000000000000000000000000000000d1b3cc2c7027888be51d9ef691d77bc"
        hex"b679afda66c73f17f9ee3837a55024f78c71363275a75d75d86bab79f74782aa"
        hex"0000000000000000000000000000000013fa4d4a0ad8b1ce186ed5061789213d"
        hex"993923066dddaf1040bc3ff59f825c78df74f2d75467e25e0f55f8a00fa030ed";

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
        (bool isWellFormed, uint256[4] memory point) = decode(signature);
        if (!isWellFormed) return false;

        uint256[4] memory hash = hashToG1(message, tag);
        bytes memory generator = MINUS_GENERATOR;
        bool isValid;
        bool hasFailed;
        // The precompile checks that every point is on its curve, and in the subgroup.
        assembly ("memory-safe") {
            let input := mload(0x40)
            mcopy(input, point, 128)
            mcopy(add(input, 128), add(generator, 32), 256)
            mcopy(add(input, 384), hash, 128)
            mcopy(add(input, 512), add(key, 32), 256)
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
        uint256[4] memory uniform = expand(message, tag);
        uint256[8] memory halves;
        (halves[0], halves[1]) = power(uniform[0], uniform[1], 1);
        (halves[4], halves[5]) = power(uniform[2], uniform[3], 1);
        bool hasRun;
        assembly ("memory-safe") {
            let second := add(halves, 128)
            hasRun := staticcall(gas(), MAP_TO_G1, halves, 64, halves, 128)
            hasRun := and(staticcall(gas(), MAP_TO_G1, second, 64, second, 128), hasRun)
            hasRun := and(staticcall(gas(), G1_ADD, halves, 256, point, 128), hasRun)
            hasRun := and(eq(returndatasize(), 128), hasRun)
        }
        if (!hasRun) revert PrecompileFailed();
    }

    /// @notice The 96 bytes of a signature, which are cheaper to verify. Call it off the chain.
    function decompress(bytes memory signature) internal view returns (bytes memory) {
        (bool isWellFormed, uint256[4] memory point) = decode(signature);
        if (!isWellFormed) revert BadArgument();
        return abi.encodePacked(uint128(point[0]), point[1], uint128(point[2]), point[3]);
    }

    /// @notice SHA-256 of the 48 bytes of a signature that has been verified, in either form.
    function digest(bytes memory signature) internal pure returns (bytes32) {
        if (signature.length == 48) return sha256(signature);
        (uint256 high, uint256 low) = element(signature, 48);
        uint256 flags = isUpperHalf(high, low) ? 5 : 4;
        (high, low) = element(signature, 0);
        return sha256(abi.encodePacked(uint128((flags << 125) | high), low));
    }

    /// Each point has one encoding of each length, and the identity none. It may be off the curve.
    function decode(bytes memory signature) private view returns (bool isWellFormed, uint256[4] memory point) {
        if (signature.length != 48 && signature.length != 96) return (false, point);
        (uint256 high, uint256 low) = element(signature, 0);
        uint256 flags = high >> 125;
        high &= (1 << 125) - 1;
        if (!isBelowP(high, low) || (high | low) == 0) return (false, point);
        (point[0], point[1]) = (high, low);

        if (signature.length == 96) {
            (point[2], point[3]) = element(signature, 48);
            return (flags == 0 && isBelowP(point[2], point[3]), point);
        }
        if (flags != 4 && flags != 5) return (false, point);
        unchecked {
            (high, low) = power(high, low, 3);
            (high, low) = power(high + (low + 4 < 4 ? 1 : 0), low + 4, ROOT_FIRST);
            (high, low) = power(high, low, ROOT_SECOND);
            if (isUpperHalf(high, low) != (flags == 5)) {
                (high, low) = (P_HIGH - high - (low > P_LOW ? 1 : 0), P_LOW - low);
            }
        }
        (point[2], point[3]) = (high, low);
        return (true, point);
    }

    /// RFC 9380's expand_message_xmd with SHA-256, to 128 bytes.
    function expand(bytes memory message, bytes memory tag) private view returns (uint256[4] memory uniform) {
        if (tag.length == 0 || tag.length > 255) revert BadArgument();
        bytes32 seed = sha256(abi.encodePacked(uint256(0), uint256(0), message, hex"008000", tag, uint8(tag.length)));
        bytes memory input = abi.encodePacked(seed, uint8(0), tag, uint8(tag.length));
        bool hasRun = true;
        assembly ("memory-safe") {
            let last := 0
            for { let i := 0 } lt(i, 4) { i := add(i, 1) } {
                let output := add(uniform, mul(i, 32))
                mstore(add(input, 32), xor(seed, last))
                mstore8(add(input, 64), add(i, 1))
                hasRun := and(staticcall(gas(), SHA256, add(input, 32), mload(input), output, 32), hasRun)
                last := mload(output)
            }
        }
        if (!hasRun) revert PrecompileFailed();
    }

    /// Modulo p, of any base. The price goes by the longer of the base and the modulus.
    function power(uint256 high, uint256 low, uint256 exponent)
        private
        view
        returns (uint256 resultHigh, uint256 resultLow)
    {
        bool hasRun;
        assembly ("memory-safe") {
            let input := mload(0x40)
            let skipped := mul(16, iszero(shr(128, high)))
            mstore(add(input, sub(96, skipped)), high)
            mstore(add(input, sub(128, skipped)), low)
            mstore(add(input, sub(160, skipped)), exponent)
            mstore(add(input, sub(192, skipped)), shl(128, P_HIGH))
            mstore(add(input, sub(208, skipped)), P_LOW)
            mstore(input, sub(64, skipped))
            mstore(add(input, 32), 32)
            mstore(add(input, 64), 48)
            mstore(0, 0)
            hasRun := staticcall(gas(), MODEXP, input, sub(240, skipped), 16, 48)
            resultHigh := mload(0)
            resultLow := mload(32)
        }
        if (!hasRun) revert PrecompileFailed();
    }

    function element(bytes memory data, uint256 offset) private pure returns (uint256 high, uint256 low) {
        assembly ("memory-safe") {
            high := shr(128, mload(add(add(data, 32), offset)))
            low := mload(add(add(data, 48), offset))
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
